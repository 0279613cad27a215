// One pack's or bank's page.

import { chart } from "./chart.js";
import { h } from "./dom.js";
import { packGrid } from "./overview.js";
import { cellsOf, cellTone, chip, fact, socTone, statusChip, whyOffline } from "./parts.js";
import { conditions, duration, figure, flow, isLate, millivolts, sentence, timeLeft } from "./words.js";

const UNKNOWN_AS = {
  mixed: "On in some packs and off in others",
  pack_offline: "Unknown while a pack is offline",
  stuck_mos: "Off, yet a pack conducts",
};

const panel = (key, title, aside, ...content) =>
  h(`section.card.${key}`, { "data-key": key }, h("div.heading", null, h("h2", null, title), aside), content);

export function detail(pack, devices, { history, trips, pending, failure, acceptFailure }) {
  const state = pack.state;
  const isPack = pack.kind === "pack";
  const about = [isPack ? pack.identity?.model : `Packs in ${pack.link.wiring}`, pack.identity?.firmware && `firmware ${pack.identity.firmware}`];
  const legend = h("span.legend", null, h("span.power", null, "Power"), h("span.soc", null, "State of charge"));
  return [
    h(
      "div.title",
      null,
      devices.length > 1 && h("a.back", { href: "#/" }, "‹ All batteries"),
      h("div.heading", null, h("h1", null, pack.name), statusChip(pack)),
      h("p.quiet", null, about.filter(Boolean).join(" · ")),
    ),
    h(
      "div.panels",
      { "data-key": pack.id, class: isLate(pack) && "late" },
      h(
        "div.column.wide",
        null,
        state ? hero(state) : panel("gone", "No readings", null, h("p", null, whyOffline(pack))),
        state?.cell_voltages && cells(state, pack.interval, acceptFailure),
        panel("history", "Last hours", legend, chart(history)),
        isPack && panel("trips", "Trips", null, tripList(trips)),
      ),
      h(
        "div.column",
        null,
        switches(pack, pending, failure),
        pack.faults && faults(pack),
        state && protections(pack),
        state && (isPack ? temperatures(state) : extremes(state)),
        isPack && link(pack),
      ),
    ),
    !isPack && packGrid(devices.filter((device) => pack.packs.includes(device.id))),
  ];
}

function hero(state) {
  const circle = { cx: 60, cy: 60, r: 52, pathLength: 100 };
  return h(
    "section.card.hero",
    { "data-key": "hero", "aria-label": "Now" },
    h(
      "div.ring",
      { class: socTone(state.soc) },
      h(
        "svg",
        { viewBox: "0 0 120 120", "aria-hidden": "true" },
        h("circle", circle),
        h("circle.fill", { ...circle, "stroke-dasharray": `${state.soc ?? 0} 100` }),
      ),
      h("span.big", null, figure(state.soc, 0), h("small", null, "%")),
    ),
    h("p.now", null, h("b", null, flow(state)), h("span.quiet", null, timeLeft(state))),
    h(
      "dl.facts",
      null,
      fact("Voltage", figure(state.voltage, 2, "V")),
      fact("Current", figure(state.current, 1, "A")),
      fact("Remaining", figure(state.remaining_capacity, 1, "Ah")),
      fact("Energy in", figure(state.energy_charged, 2, "kWh")),
      fact("Energy out", figure(state.energy_discharged, 2, "kWh")),
      state.packs_total ? fact("Capacity", figure(state.full_capacity ?? state.nominal_capacity, 0, "Ah")) : fact("Cycles", figure(state.cycles, 0)),
    ),
  );
}

function cells(state, interval, failure) {
  const bar = (cell) =>
    h(
      "li",
      { class: cellTone(cell), title: cell.resistance != null && `Resistance ${figure(cell.resistance, 2, "mΩ")}` },
      h("span.number", null, h("span.unseen", null, "Cell "), cell.number),
      h("span.track", null, h("i", { style: `height: ${cell.height}%` })),
      h("span.volts", null, figure(cell.volts, 3)),
      h("span.mark", null, cell.volts === 0 ? "open" : cell.isWeak && "check", cell.isBalancing && h("abbr", { title: "balancing" }, " bal")),
    );
  const health = state.cell_health_summary ?? (interval < 15 ? "Not enough load steps yet" : "Needs an interval under 15 s");
  const balance = {
    not_enough_data: "Needs a full charge",
    ok: `In balance: ${millivolts(state.cell_imbalance)} apart when full`,
    imbalanced: `Out of balance: ${millivolts(state.cell_imbalance)} apart when full`,
  };
  return panel(
    "cells",
    "Cells",
    h("span.quiet", null, `${figure(state.cell_min, 3)}–${figure(state.cell_max, 3, "V")} · Δ\u00a0${millivolts(state.cell_delta)}`),
    h("ol", null, cellsOf(state).map(bar)),
    h("dl.verdicts", null, fact("Resistance", health), fact("Balance", balance[state.cell_balance])),
    outliers(state),
    h("p.failure", { role: "alert" }, failure),
  );
}

function outliers(state) {
  const row = (key, name, note, button) =>
    h("div.control", { "data-key": key }, h("span", null, h("b", null, name), h("span.quiet", null, note)), button);
  const named = state.weak_cells.map((cell) =>
    row(
      `cell-${cell}`,
      `Cell ${cell} or its connection: ${figure(state.cell_resistances[cell - 1], 2, "mΩ")}`,
      "Check its terminals. Accept it if a cable or a long busbar explains it.",
      h("button", { "data-accept": cell, "aria-label": `Accept as normal: cell ${cell}` }, "Accept as normal"),
    ),
  );
  const accepted = [...state.accepted_cells].sort((a, b) => a - b).map((cell) => `cell ${cell}`);
  const forget = h("button", { "data-forget": "" }, "Forget accepted cells");
  return [named, accepted.length > 0 && row("accepted", `Accepted: ${accepted.join(", ")}`, "Named again if it gets clearly worse.", forget)];
}

function switches(pack, pending, failure) {
  const row = (key, name, isOn, note) =>
    h(
      "div.control",
      null,
      h("span", null, h("b", { id: `name-${key}` }, name), h("span.quiet", { id: `note-${key}` }, pending === key ? "Waiting for the board…" : note)),
      isOn == null
        ? ["off", "on"].map((to) => h("button", { "data-command": key, "data-to": to, "aria-label": `${name} ${to}` }, sentence(to)))
        : h("button.switch", {
            role: "switch",
            "aria-checked": String(isOn),
            "aria-labelledby": `name-${key}`,
            "aria-describedby": `note-${key}`,
            "aria-disabled": String(Boolean(pending)),
            "data-command": key,
            "data-to": isOn ? "off" : "on",
          }),
    );
  const rows = ["charge", "discharge"]
    .filter((key) => pack.state && pack.controls.includes(key))
    .map((key) => row(key, sentence(key), pack.state[`${key}_enabled`], mosNote(pack.state, key)));
  if (pack.controls.includes("connection")) {
    rows.push(row("connection", "Bluetooth connection", pack.link.connection, "Off frees it for the phone app"));
  }
  return rows.length > 0 && panel("switches", "Switches", null, rows, h("p.failure", { role: "alert" }, failure));
}

function mosNote(state, key) {
  const [isEnabled, conducts] = [state[`${key}_enabled`], state[`${key}_mos`]];
  if (isEnabled == null) return UNKNOWN_AS[state[`${key}_doubt`]] ?? "Unclear whether it is switched off";
  if (state.stuck_mos?.includes(key)) return "Off, yet it conducts";
  const doubt = { presumed: ", as far as is known", kept_off: ", as it was unclear" }[state[`${key}_doubt`]] ?? "";
  if (!isEnabled) return `Off${doubt}${conducts && state.current ? ", conducting in reverse" : ""}`;
  if (state.packs_total) return `On in every pack${doubt}`;
  return `On${doubt}${conducts ? "" : `, but blocked by ${state.protections.length ? "a protection" : "the board"}`}`;
}

function protections(pack) {
  const found = conditions(pack);
  const isKnown = pack.state.protections != null;
  const none = h("p.quiet", null, isKnown ? "No protection is active." : "The board does not report them.");
  return panel("protections", "Protections and warnings", null, found.length ? h("div.chips", null, found.map(chip)) : none);
}

function temperatures(state) {
  const probes = (state.temperatures ?? []).map((celsius, index) => [`Probe ${index + 1}`, celsius]);
  const others = [["MOS", state.mos_temperature], ["Ambient", state.ambient_temperature]].filter((row) => row[1] != null);
  const facts = [...probes, ...others].map(([name, celsius]) => fact(name, figure(celsius, 1, "°C")));
  return facts.length > 0 && panel("temperatures", "Temperatures", null, h("dl.facts", null, facts));
}

function extremes(state) {
  const cell = (end) =>
    state[`cell_${end}`] == null
      ? "–"
      : `${figure(state[`cell_${end}`], 3, "V")} · ${state[`cell_${end}_pack`]}, cell ${state[`cell_${end}_number`] ?? "?"}`;
  return panel(
    "extremes",
    "Across the bank",
    null,
    h(
      "dl.verdicts",
      null,
      fact("Lowest cell", cell("min")),
      fact("Highest cell", cell("max")),
      "pack_drift" in state
        ? fact("Drift", { true: "The packs have drifted apart", false: "The packs are in step" }[state.pack_drift] ?? "–")
        : fact("Pack voltages", `${figure(state.voltage_spread, 2, "V")} apart`),
      fact("Temperatures", `${figure(state.temperature_min, 1)} to ${figure(state.temperature_max, 1, "°C")}`),
    ),
  );
}

function link(pack) {
  return panel(
    "link",
    "Link",
    chip(pack.available ? ["good", "Connected"] : ["bad", sentence(pack.link.link_status.replaceAll("_", " "))]),
    h(
      "dl.facts",
      null,
      fact("Last reading", pack.age == null ? "never" : `${duration(pack.age)} ago`),
      fact("Answered", figure(pack.state?.link_quality, 0, "%")),
      pack.state?.rssi == null ? fact("Protocol", pack.identity?.protocol ?? "–") : fact("Signal", figure(pack.state.rssi, 0, "dBm")),
    ),
  );
}

function tripList(trips) {
  if (!trips?.length) return h("p.quiet", null, "No protection has tripped.");
  const columns = [["t", "s", 0], ["current", "A", 1], ["voltage", "V", 2], ["cell_min", "Lowest", 3], ["cell_max", "Highest", 3], ["temperature_max", "°C", 1]];
  const table = (samples) =>
    h(
      "table",
      null,
      h("thead", null, h("tr", null, columns.map(([, name]) => h("th", { scope: "col" }, name)))),
      h("tbody", null, [...samples].reverse().map((sample) => h("tr", null, columns.map(([key, , digits]) => h("td", null, figure(sample[key], digits)))))),
    );
  return trips.map((trip) =>
    h(
      "details",
      { "data-key": trip.time + trip.protection },
      h("summary", null, trip.summary, h("time.quiet", { datetime: trip.time }, new Date(trip.time).toLocaleString())),
      h("div.scroll", { tabindex: 0, role: "region", "aria-label": "The minute before" }, table(trip.samples)),
    ),
  );
}

function faults(pack) {
  const buttons = pack.faults.map((name) => h("button", { "data-fault": name }, sentence(name.replaceAll("-", " "))));
  return panel("faults", "Provoke a fault", h("span.quiet", null, "Simulated pack"), h("div.chips", null, buttons));
}
