// All banks and packs at a glance.

import { h } from "./dom.js";
import { cellsOf, cellTone, fact, socTone, statusChip, whyOffline } from "./parts.js";
import { figure, flow, isLate, millivolts, timeLeft } from "./words.js";

export function overview(devices) {
  const banks = devices.filter((device) => device.kind === "bank");
  const packs = devices.filter((device) => device.kind === "pack");
  return [
    h("h1.unseen", null, "Batteries"),
    banks.length > 0 && [h("h2.section", null, "Banks"), h("div.banks", null, banks.map(card))],
    packGrid(packs),
  ];
}

export function packGrid(packs) {
  const online = packs.filter((pack) => pack.available).length;
  return [
    h("h2.section", null, "Packs", h("span.quiet", null, `${online} of ${packs.length} online`)),
    h("div.packs", null, packs.map(card)),
  ];
}

function card(pack) {
  return h(
    "a.card.summary",
    { href: `#/${pack.id}`, "data-key": pack.id, class: !pack.available ? "offline" : isLate(pack) && "late" },
    h("div.heading", null, h("h3", null, pack.name), statusChip(pack)),
    pack.state ? readings(pack.state, pack.kind) : h("p.quiet", null, whyOffline(pack)),
  );
}

function readings(state, kind) {
  return [
    h(
      "div.level",
      null,
      h("span.big", null, figure(state.soc, 0), h("small", null, "%")),
      h("span.flow", null, h("b", null, flow(state)), h("span.quiet", null, timeLeft(state) || "\u00a0")),
    ),
    h("div.gauge", { class: socTone(state.soc) }, h("i", { style: `width: ${Math.min(state.soc ?? 0, 100)}%` })),
    kind === "bank" ? bankFacts(state) : packFacts(state),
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
    fact("Warmest", figure(state.temperature_max, 1, "°C")),
    fact("Packs online", `${state.packs_online} of ${state.packs_total}`),
  );
}

function packFacts(state) {
  const bars = cellsOf(state).map((cell) => h("i", { class: cellTone(cell), style: `height: ${cell.height || 100}%` }));
  const facts = [figure(state.voltage, 2, "V"), `Δ\u00a0${millivolts(state.cell_delta)}`, figure(state.temperature_max, 0, "°C")];
  return h("div.footing", null, h("span.quiet", null, facts.join(" · ")), h("span.mini", { "aria-hidden": "true" }, bars));
}
