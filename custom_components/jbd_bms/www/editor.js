// What Home Assistant's card picker and visual editor ask of the card.

import { isBattery } from "./registry.js";
import { wordsIn } from "./words.js";

const OPTIONAL_PARTS = ["hide_cells", "hide_temperatures", "hide_advice", "hide_switches"];
const BATTERIES = [{ integration: "jbd_bms" }, { integration: "mqtt", manufacturer: "JBD" }];

// The editor is not handed the language, but the page carries it.
const say = (key) => wordsIn(document.documentElement.lang)(key);

export const configForm = () => ({
  schema: [
    { name: "device", required: true, selector: { device: { filter: BATTERIES } } },
    { name: "name", selector: { text: {} } },
    ...OPTIONAL_PARTS.map((name) => ({ name, selector: { boolean: {} } })),
  ],
  computeLabel: ({ name }) => say(`editor_${name}`),
});

export function stubConfig(hass) {
  const inUse = Object.values(hass.devices).filter((device) => isBattery(device) && !device.disabled_by);
  return { device: inUse[0]?.id ?? "" };
}

export const pickerEntry = (type) => ({
  type,
  preview: true,
  get name() {
    return say("card_name");
  },
  get description() {
    return say("card_description");
  },
  getEntitySuggestion(hass, entityId) {
    const device = hass.entities[entityId]?.device_id;
    return isBattery(hass.devices[device]) ? { config: { type: `custom:${type}`, device } } : null;
  },
});
