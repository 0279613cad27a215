// The limits that are advised for a charger or an inverter, and their reason.

import { el } from "./dom.js";
import { figuresView, heading } from "./view-parts.js";

const LIMITS = ["advised_charge_voltage", "advised_charge_current", "advised_discharge_current"];

export function adviceView(context, battery) {
  const { say } = context.format;
  const figures = LIMITS.filter(battery.entityId).map((key) => ({ key, label: say(key) }));
  const reason = battery.state("advice_reason");
  if (!figures.length) return null;
  return el(
    "section",
    null,
    heading(say("advice"), say(`stage_${battery.state("charge_stage")}`)),
    figuresView(context, battery, "advice", figures),
    ![undefined, "unknown", "unavailable"].includes(reason) && el("p.reason", null, reason),
  );
}
