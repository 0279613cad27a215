// The card's layout.

import { el, icon } from "./dom.js";
import { noticesOf } from "./notices.js";
import { adviceView } from "./view-advice.js";
import { cellsView } from "./view-cells.js";
import { packsView } from "./view-packs.js";
import { summaryView, temperaturesView } from "./view-summary.js";
import { switchesView } from "./view-switches.js";
import { noticeView } from "./view-parts.js";

export const messageView = (text) => el("p.message", null, icon("mdi:battery-unknown"), text);

export function batteryView(context, battery) {
  const { format, config } = context;
  const members = context.isConnected ? battery.members() : [];
  const notices = context.isConnected
    ? noticesOf(format, battery, members)
    : [{ tone: "warn", icon: "mdi:lan-disconnect", text: format.say("disconnected") }];
  const wiring = members.length && format.say(`wiring_${battery.state("wiring")}`, { count: members.length });
  return el(
    "div.battery",
    null,
    el("header", null, el("h2", null, String(config.name || battery.name)), wiring && el("span.aside", null, wiring)),
    summaryView(context, battery, notices),
    el("div.notices", { role: "status" }, notices.map((notice) => noticeView(notice))),
    members.length > 0 && packsView(contextOfPacks(context, battery), members, packDetails),
    ...details(context, battery, members),
  );
}

function details(context, battery, members = []) {
  const { config } = context;
  return [
    battery.isOnline && !members.length && !config.hide_cells && cellsView(context, battery),
    battery.isOnline && !config.hide_temperatures && temperaturesView(context, battery),
    battery.isOnline && !config.hide_advice && adviceView(context, battery),
    !config.hide_switches && switchesView(context, battery),
  ];
}

// In series, one pack's MOS would have to block the voltage of them all. So the bank's card does not invite that.
function contextOfPacks(context, bank) {
  return bank.state("wiring") === "series" ? { ...context, config: { ...context.config, hide_switches: true } } : context;
}

// The row above already has the first notice's text.
function packDetails(context, pack, notices) {
  const more = notices.filter((notice, index) => index > 0 || notice.detail);
  return [el("div.notices", null, more.map((notice) => noticeView(notice))), ...details(context, pack)];
}
