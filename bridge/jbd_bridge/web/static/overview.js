// All banks and packs at a glance.

import { readingsOf } from "./blocks.js";
import { flow, isLate } from "./conditions.js";
import { h } from "./dom.js";
import { blockNotices, cellBar, cellsOf, cellTone, fact, lastSeen, notice, socTone, statusChip, whyOffline } from "./parts.js";
import { degrees } from "./temperature.js";
import { figure, millivolts, timeLeft } from "./words.js";

export function overview(devices) {
  const banks = devices.filter((device) => device.kind === "bank");
  const packs = devices.filter((device) => device.kind === "pack");
  return [
    h("h1.unseen", null, "Batteries"),
    banks.length > 0 && [h("h2.section", null, "Banks"), h("div.banks", null, banks.map((bank) => card(bank, devices)))],
    packGrid(packs),
  ];
}

export function packGrid(packs) {
  const online = packs.filter((pack) => pack.available).length;
  return [
    h("h2.section", null, "Packs", h("span.quiet", null, `${online} of ${packs.length} online`)),
    h("div.packs", null, packs.map((pack) => card(pack, packs))),
  ];
}

function card(pack, devices) {
  return h(
    "a.card.summary",
    { href: `#/${pack.id}`, "data-key": pack.id, class: !pack.available && "offline" },
    h("div.heading", null, h("h3", null, pack.name), statusChip(pack, devices)),
    readingsOf(pack) && h("div", { class: (!pack.state || isLate(pack)) && "old" }, readings(pack, devices)),
    !pack.state && h("p.why", null, pack.last_state ? [h("b", null, `${lastSeen(pack)}. `), firstSentence(whyOffline(pack))] : whyOffline(pack)),
  );
}

// The cure is on the pack's own page.
const firstSentence = (text) => text.replace(/\. .*/s, ".");

function readings(pack, devices) {
  const state = readingsOf(pack);
  return [
    h(
      "div.level",
      null,
      h("span.big", null, figure(state.soc, 0), h("small", null, "%")),
      h("span.flow", null, h("b", null, flow(pack, devices)), pack.state && h("span.quiet", null, timeLeft(state) || "\u00a0")),
    ),
    h("div.gauge", { class: socTone(state.soc) }, h("i", { style: `width: ${Math.min(state.soc ?? 0, 100)}%` })),
    pack.kind === "bank" ? bankFacts(state) : packFacts(state),
    blockNotices(pack, devices),
    pack.state?.full_charge_due && notice("", "A full charge is due"),
  ];
}

function bankFacts(state) {
  return h(
    "dl.facts",
    null,
    fact("Voltage", figure(state.voltage, 2, "V")),
    fact("Current", figure(state.current, 1, "A")),
    fact("Remaining", figure(state.remaining_capacity, 0, "Ah")),
    fact("Cell spread", millivolts(state.cell_delta)),
    fact("Warmest", degrees(state.temperature_max, 1)),
    fact("Packs online", `${state.packs_online} of ${state.packs_total}`),
  );
}

function packFacts(state) {
  const bars = cellsOf(state).map((cell) => h("span", { class: cellTone(cell) }, cellBar(cell)));
  const facts = [figure(state.voltage, 2, "V"), `Δ\u00a0${millivolts(state.cell_delta)}`, degrees(state.temperature_max, 0)];
  return h("div.footing", null, h("span.quiet", null, facts.join(" · ")), h("span.mini", { "aria-hidden": "true" }, bars));
}
