// The charge and discharge switches, and the button for a full charge. They show what the battery reports, never what was asked.

import { bankBlockOf, blockOf, isSatisfied, WAYS } from "./blocks.js";
import { CHARGE_FULLY } from "./commands.js";
import { el, icon } from "./dom.js";
import { noticeView } from "./view-parts.js";

export function switchesView(context, battery) {
  const keys = [...WAYS, CHARGE_FULLY].filter(battery.entityId);
  const commands = keys.map((key) => context.commands.follow(battery, key));
  const controlView = (key, index) => (key === CHARGE_FULLY ? fullChargeView : switchView)(context, battery, key, commands[index]);
  if (!keys.length) return null;
  return el(
    "section",
    null,
    el("div.switches", null, keys.map(controlView)),
    el("div.notices", { role: "alert" }, keys.map((key, index) => outcomeView(context, battery, key, commands[index]))),
  );
}

function switchView(context, battery, way, command) {
  const { say } = context.format;
  const state = battery.isOnline ? (battery.state(way) ?? "unavailable") : "unavailable";
  const isPending = Boolean(command?.isPending);
  const isIdle = !isPending && state !== "unavailable";
  const isStuck = battery.list("stuck_mos", "switches").includes(way);
  const doubt = state !== "unavailable" && (isStuck ? "stuck_mos" : battery.entity(way).attributes.doubt);
  const block = state === "on" && (battery.isBank ? bankBlockOf(battery, battery.members(), way) : blockOf(battery, way));
  const words = [say(state), block && !isSatisfied(block) && say("blocked"), block?.cause === "soc" && say("paused"), doubt && say(`doubt_${doubt}`)];
  const status = isPending ? say(`switching_${command.state}`) : words.filter(Boolean).join(" · ");
  const id = `${battery.device.id}-${way}`;
  const label = el("span.label", null, el("b", { id }, say(way)), " ", el("span", { id: `${id}-status` }, status));
  const setTo = (wanted) => ({
    "aria-disabled": String(!isIdle),
    onclick: () => isIdle && context.setSwitch(battery, way, wanted),
  });
  const names = { class: [state, isPending && "pending"], "aria-labelledby": id, "aria-describedby": `${id}-status` };

  // A toggle would have to guess which way the user means.
  if (state === "unknown") {
    const choice = (wanted) => el("button", setTo(wanted), say(`switch_${wanted}`));
    return el("div.switch.undecided", { ...names, role: "group", tabindex: "-1" }, label, el("span.choices", null, choice("on"), choice("off")));
  }
  const toggle = { role: "switch", "aria-checked": String(state === "on"), "aria-busy": String(isPending) };
  return el("button.switch", { ...names, ...toggle, ...setTo(state === "on" ? "off" : "on") }, label, el("span.toggle"));
}

function fullChargeView(context, battery, key, command) {
  const isPending = Boolean(command?.isPending);
  const isIdle = battery.isOnline && !isPending && battery.state(key) !== "unavailable" && battery.state("full_charge_due") !== "on";
  const press = { "aria-disabled": String(!isIdle), "aria-busy": String(isPending), onclick: () => isIdle && context.chargeFully(battery) };
  return el("button.action", press, icon("mdi:battery-sync"), context.format.say(key));
}

function outcomeView(context, battery, way, command) {
  if (!command?.outcome) return null;
  const { say } = context.format;
  const { type, detail = way !== CHARGE_FULLY && say("check_switch") } = command.outcome;
  const text = say(`command_${type}`, { name: say(way) });
  const dismiss = { "aria-label": say("dismiss"), onclick: () => context.commands.dismiss(battery, way) };
  return noticeView(
    { tone: type === "refused" ? "bad" : "warn", icon: "mdi:alert-circle-outline", text, detail },
    el("button.dismiss", dismiss, icon("mdi:close")),
  );
}
