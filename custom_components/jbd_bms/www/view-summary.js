// State of charge, power, time left and temperatures.

import { el, icon } from "./dom.js";
import { figuresView, heading, levelOf } from "./view-parts.js";

const FLOW_ICONS = { charge: "mdi:lightning-bolt", discharge: "mdi:arrow-down-thin" };

export function summaryView(context, battery, notices) {
  const { format } = context;
  const has = (key) => battery.number(key) !== null;
  const { flow } = battery;
  const strength = flow in FLOW_ICONS && ["power", "current"].find(has);
  const standstill = notices.some((notice) => notice.blocks) ? "no_current" : "at_rest";
  const words = format.say(!battery.isOnline ? "offline" : flow === "rest" ? standstill : (flow ? `${flow}_flow` : "online"));
  const stored = ["stored_energy", "remaining_capacity"].find(has);
  const figures = [
    { key: "voltage", label: format.say("voltage") },
    { key: "current", label: format.say("current") },
    { key: stored, label: format.say("stored") },
  ];
  return el(
    "section.summary",
    { class: !battery.isOnline && "offline" },
    el(
      "div.hero",
      null,
      ringView(context, battery),
      el(
        "div.flow",
        null,
        strength && el("span.way", { class: flow }, icon(FLOW_ICONS[flow]), words),
        " ",
        strength
          ? el("button.power", { onclick: () => context.showHistory(battery, strength) }, format.magnitude(battery, strength))
          : el("span.standstill", null, words),
        " ",
        el("span.time", null, timeLeft(format, battery)),
      ),
    ),
    battery.isOnline && figuresView(context, battery, "readings", figures.filter(({ key }) => battery.entityId(key))),
  );
}

function ringView(context, battery) {
  const [soc, text] = [battery.number("soc"), context.format.value(battery, "soc")];
  const [, before, digits, after] = text.match(/^(%?)([^%]*?)\s?(%?)$/) ?? [text, "", text, ""];
  const circle = { cx: 50, cy: 50, r: 45, pathLength: 100 };
  return el(
    "button.ring",
    { class: levelOf(soc), "aria-label": `${context.format.say("soc")} ${text}`, onclick: () => context.showHistory(battery, "soc") },
    el(
      "svg",
      { viewBox: "0 0 100 100", "aria-hidden": "true" },
      el("circle.rail", circle),
      soc > 0 && el("circle.level", { ...circle, style: `stroke-dasharray: ${soc} 100` }),
    ),
    el("span", { class: digits.length > 3 && "long" }, before && el("small", null, before), digits, after && el("small", null, after)),
  );
}

// An estimate for the other direction is one that has not caught up yet.
function timeLeft(format, battery) {
  const end = { charge: "full", discharge: "empty" }[battery.flow];
  const minutes = end ? battery.number(`time_to_${end}`) : null;
  if (minutes === null) return "";
  return minutes ? format.say(`${end}_in`, { time: format.duration(minutes) }) : format.say(`nearly_${end}`);
}

export function temperaturesView(context, battery) {
  const { say } = context.format;
  const probes = battery.probes.map(({ key, number, isFaulty }) => ({
    key,
    label: say("probe", { number }),
    ...(isFaulty && { text: say("faulty"), tone: "warn" }),
  }));
  const named = (keys) => keys.filter(battery.entityId).map((key) => ({ key, label: say(key) }));
  const figures = [
    ...(probes.length ? probes : named(["temperature_min", "temperature_max"])),
    ...named(["mos_temperature", "ambient_temperature"]),
  ];
  return figures.length > 0 && el("section", null, heading(say("temperatures")), figuresView(context, battery, "temperatures", figures));
}
