// Sends the command of a switch or the button, and follows it until the battery has confirmed or refused it.

import { lookUp } from "./registry.js";

// Over MQTT the action returns at once. The bridge takes 10 s at most to send, and some more to confirm.
const PATIENCE = 30_000;
const TOO_LATE = 10_000;
const CONNECTION_LOST = 3;

export const CHARGE_FULLY = "charge_fully";

// The button has no state. It shows in "Full charge due", unless that is disabled.
const stateOf = (battery, key) => (key === CHARGE_FULLY ? (battery.state("full_charge_due") ?? "on") : battery.state(key));

export class Commands {
  #last = new Map();
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
  }

  async send(hass, battery, way, state) {
    const command = { state, isPending: true, isRecent: true, eventBefore: battery.state("command_event") };
    this.#last.set(`${battery.device.id} ${way}`, command);
    this.#onChange();
    try {
      // Asked afresh: an entity id that was this switch's a moment ago may be another's now.
      const askedAt = Date.now();
      const entityId = (await lookUp(hass, battery.device.id)).get(way);
      const [domain, service] = way === CHARGE_FULLY ? ["button", "press"] : ["switch", `turn_${state}`];
      if (!entityId || Date.now() - askedAt > TOO_LATE) command.outcome = { type: "refused" };
      else await hass.callService(domain, service, {}, { entity_id: entityId }, false);
    } catch (error) {
      // The connection may have gone just because the command has cut the power.
      const isLost = (error?.error?.code ?? error) === CONNECTION_LOST;
      command.outcome = isLost ? { type: "unconfirmed" } : { type: "refused", detail: await explain(hass, error) };
    }
    command.isSent = true;
    command.isPending = battery.isByMqtt && !command.outcome;
    setTimeout(() => {
      if (command.isPending) command.outcome ??= { type: "unconfirmed" };
      command.isPending = command.isRecent = false;
      this.#onChange();
    }, PATIENCE);
    this.#onChange();
  }

  // The last command for a switch, in the light of the battery's present state: { state, isPending, outcome }.
  follow(battery, way) {
    const command = this.#last.get(`${battery.device.id} ${way}`);
    if (!command) return undefined;
    if (command.isRecent) command.outcome = newsOf(battery, way, command) ?? command.outcome;
    const hasFollowed = stateOf(battery, way) === command.state;
    if (hasFollowed && command.outcome?.type === "unconfirmed") command.outcome = undefined;
    if (battery.isByMqtt && command.isSent && (hasFollowed || command.outcome)) command.isPending = false;
    return command;
  }

  dismiss(battery, way) {
    this.#last.delete(`${battery.device.id} ${way}`);
    this.#onChange();
  }
}

// A refusal can come after the switch has moved: the board took the lock, but its MOS did not follow.
function newsOf(battery, way, command) {
  const event = battery.entity("command_event");
  if (!event || [command.eventBefore, "unknown", "unavailable"].includes(event.state)) return undefined;
  const { event_type: type, command: key, summary: detail } = event.attributes;
  // The component's action raises its refusal, and that one is translated.
  return key === way && (type === "warning" || battery.isByMqtt) ? { type, detail } : undefined;
}

async function explain(hass, error) {
  const { translation_domain: domain, translation_key: key, translation_placeholders: values } = error ?? {};
  const localize = domain && key && (await hass.loadBackendTranslation("exceptions", domain).catch(() => null));
  return (localize && localize(`component.${domain}.exceptions.${key}.message`, values)) || error?.message;
}
