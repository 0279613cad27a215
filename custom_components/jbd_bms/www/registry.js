// Finds a device's entities by the catalogue key that ends their unique id. Renaming does not change that.

const PLATFORMS = ["jbd_bms", "mqtt"];

// The id that a bank knows this device by, if it is one of ours.
function idOf(device) {
  for (const [domain, id] of device?.identifiers ?? []) {
    if (domain === "jbd_bms") return id;
    if (domain === "mqtt" && String(id).startsWith("jbd_")) return id.slice("jbd_".length);
  }
  return undefined;
}

export const isBattery = (device) => idOf(device) !== undefined;

export const isBank = (device) => isBattery(device) && device.model === "Bank";

export const comesByMqtt = (device) => !device.identifiers.some(([domain]) => domain === "jbd_bms");

export const nameOf = (device) => device.name_by_user || device.name || "";

export function memberOf(hass, bank, id) {
  const namesakes = Object.values(hass.devices).filter((device) => idOf(device) === id);
  return namesakes.find((device) => comesByMqtt(device) === comesByMqtt(bank)) ?? namesakes[0];
}

// Resolves to a Map from key to entity id. Disabled entities are not in it, nor are helpers attached to the device.
export async function lookUp(hass, deviceId) {
  const ids = Object.values(hass.entities)
    .filter((entity) => entity.device_id === deviceId && PLATFORMS.includes(entity.platform))
    .map((entity) => entity.entity_id);
  const entries = ids.length ? await hass.callWS({ type: "config/entity_registry/get_entries", entity_ids: ids }) : {};
  return new Map(
    Object.values(entries)
      .filter((entry) => entry?.device_id === deviceId && (entry.platform !== "mqtt" || entry.unique_id.startsWith("jbd_")))
      .map((entry) => [entry.unique_id.split("-").pop(), entry.entity_id]),
  );
}

const RETRY_AFTER = 3000;
const lookUps = new Map(); // by device, for all cards on the page

// The last answer for a device, or undefined. When the registry has changed it asks again, and then calls `onNews`.
export function entitiesOf(hass, deviceId, onNews) {
  let last = lookUps.get(deviceId);
  if (last?.registry !== hass.entities) {
    const next = { registry: hass.entities, found: last?.found, waiting: new Set() };
    lookUp(hass, deviceId)
      .then((found) => (next.found = found))
      .catch(() => new Promise((resolve) => setTimeout(resolve, RETRY_AFTER)).then(() => (next.registry = null)))
      .then(() => {
        next.waiting.forEach((listener) => listener());
        next.waiting = null;
      });
    lookUps.set(deviceId, (last = next));
  }
  last.waiting?.add(onNews);
  return last.found;
}
