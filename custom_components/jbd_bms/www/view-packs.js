// A bank's packs, each in a row that opens to show its cells and switches.

import { el, icon } from "./dom.js";
import { NO_VALUE } from "./format.js";
import { noticesOf } from "./notices.js";
import { heading, levelOf } from "./view-parts.js";

export function packsView(context, members, detailsOf) {
  const { say } = context.format;
  const present = members.filter(Boolean);
  const row = (pack) =>
    pack
      ? packView(context, pack, context.tabStops.item("packs", present.indexOf(pack), present.length), detailsOf)
      : el("li.gone", null, say("pack_deleted"));
  return el("section", null, heading(say("packs")), el("ul.packs", null, members.map(row)));
}

function packView(context, pack, tabStop, detailsOf) {
  const { format } = context;
  const notices = pack.isLoading ? [] : noticesOf(format, pack);
  const [worst] = notices;
  const [soc, extremes, isOpen] = [pack.number("soc"), pack.extremes, context.openPack === pack.device.id];
  const facts = [
    ...["current", "power"].filter((key) => pack.number(key) !== null).map((key) => format.value(pack, key)),
    extremes && format.say("spread", { value: format.millivolts(extremes.spread) }),
  ];
  return el(
    "li",
    { class: [isOpen && "open", !pack.isOnline && "offline"] },
    el(
      "button.pack",
      { ...tabStop, "aria-expanded": String(isOpen), onclick: () => context.togglePack(pack) },
      el("span.gauge", { class: levelOf(soc) }, el("i", { style: `height: ${soc ?? 0}%` })),
      el(
        "span.about",
        null,
        el("b", null, pack.name),
        " ",
        el("span.facts", null, pack.isOnline ? facts.filter(Boolean).join(" · ") : !pack.isLoading && format.say("offline")),
        " ",
        worst && el("span.status", { class: worst.tone }, worst.text, notices.length > 1 && ` (+${notices.length - 1})`),
      ),
      " ",
      el("span.soc", null, soc === null ? NO_VALUE : format.value(pack, "soc")),
      icon("mdi:chevron-down"),
    ),
    isOpen && el("div.details", null, detailsOf(context, pack, notices)),
  );
}
