// One pack or bank, as its entities show it now.

import { comesByMqtt, entitiesOf, isBank, memberOf, nameOf } from "./registry.js";

// To volts, amperes and minutes, from whatever unit the user has chosen.
const FACTORS = {
  ...{ μV: 1e-6, µV: 1e-6, mV: 1e-3, kV: 1e3, MV: 1e6, μA: 1e-6, µA: 1e-6, mA: 1e-3 },
  ...{ μs: 1 / 6e7, ms: 1 / 6e4, s: 1 / 60, h: 60, d: 1440, w: 10080 },
};
const RESTING_AMPERES = 0.1;
const READINGS = ["soc", "voltage", "current", "power", "problem", "charge", "discharge", "cell_voltage_1"];
const FLAGS = ["stuck_mos", "open_sense_wire", "faulty_probe", "pack_offline", "pack_idle", "voltage_mismatch", "pack_drift"];

const lowest = (items, of) => items.reduce((low, item) => (of(item) < of(low) ? item : low), items[0]);

export class Battery {
  #source;
  #entities;

  // `source` is { hass, stateOf, onNews }. States are read through `stateOf`, which tells the card what to watch.
  constructor(source, device) {
    this.#source = source;
    this.#entities = entitiesOf(source.hass, device.id, source.onNews);
    this.device = device;
    this.name = nameOf(device);
    this.isLoading = !this.#entities;
    this.isByMqtt = comesByMqtt(device);
    this.isOnline =
      source.hass.connected !== false && READINGS.some((key) => (this.state(key) ?? "unavailable") !== "unavailable");
    this.cells = this.isOnline ? this.#readCells() : [];
  }

  entityId = (key) => this.#entities?.get(key);

  entity = (key) => (this.entityId(key) ? this.#source.stateOf(this.entityId(key)) : undefined);

  state = (key) => this.entity(key)?.state;

  list(key, attribute) {
    const items = this.entity(key)?.attributes[attribute];
    return Array.isArray(items) ? items : [];
  }

  // Null unless the value is a current one.
  number(key) {
    const entity = this.isOnline ? this.entity(key) : undefined;
    const value = parseFloat(entity?.state);
    return Number.isFinite(value) ? value * (FACTORS[entity.attributes.unit_of_measurement] ?? 1) : null;
  }

  // Probes may be shown in different units.
  celsius(key) {
    const value = this.number(key);
    const toCelsius = { "°F": (value - 32) / 1.8, K: value - 273.15 };
    return value === null ? null : (toCelsius[this.entity(key).attributes.unit_of_measurement] ?? value);
  }

  get isBank() {
    return Boolean(this.entityId("wiring") ?? this.entityId("pack_offline"));
  }

  // In the bank's order, with null for a pack whose device was deleted.
  members() {
    return this.list("wiring", "members").map((id) => {
      const device = memberOf(this.#source.hass, this.device, id);
      return device ? new Battery(this.#source, device) : null;
    });
  }

  // The banks that it is a member of.
  banks() {
    const { hass } = this.#source;
    const isThis = (bank, id) => memberOf(hass, bank.device, id)?.id === this.device.id;
    return Object.values(hass.devices)
      .filter(isBank)
      .map((device) => new Battery(this.#source, device))
      .filter((bank) => bank.list("wiring", "members").some((id) => isThis(bank, id)));
  }

  // "charge", "discharge", "rest", or null if unknown.
  get flow() {
    const amperes = this.number("current");
    const signed = amperes ?? this.number("power");
    if (signed === null) return null;
    if (signed === 0 || Math.abs(amperes ?? Infinity) < RESTING_AMPERES) return "rest";
    return signed > 0 ? "charge" : "discharge";
  }

  // "Problem" lists them all. The other entities stand in for it where it is disabled.
  get reasons() {
    const isOn = (key) => this.state(key) === "on";
    if (isOn("problem") || this.state("problem") === "off") return this.list("problem", "reasons");
    const protections = this.#keys(/^protection_/).filter(isOn).map((key) => key.replace("protection_", ""));
    const first = [this.state("problem_reason")].filter((state) => ![undefined, "none", "unknown", "unavailable"].includes(state));
    const weak = this.state("cell_health") === "weak_cell" ? ["weak_cell"] : [];
    return [...new Set([...first, ...protections, ...FLAGS.filter(isOn), ...weak])];
  }

  // From the cells themselves where they are all there, so that the figures agree with the bars.
  get extremes() {
    const known = this.cells.filter((cell) => cell.volts !== null);
    const isComplete = known.length && this.cells.every((cell) => this.entityId(cell.key));
    const reported = (key) => ({ key, volts: this.number(key), number: this.isBank ? null : this.number(`${key}_number`) });
    const [low, high] = isComplete
      ? [lowest(known, (cell) => cell.volts), lowest(known, (cell) => -cell.volts)]
      : [reported("cell_min"), reported("cell_max")];
    return low.volts === null || high.volts === null ? null : { low, high, spread: high.volts - low.volts };
  }

  get probes() {
    const faulty = this.list("faulty_probe", "probes");
    return this.#numbers("temperature").map((number) => ({
      number,
      key: `temperature_${number}`,
      isFaulty: faulty.includes(number),
    }));
  }

  #keys(pattern) {
    return [...(this.#entities?.keys() ?? [])].filter((key) => pattern.test(key));
  }

  #numbers(family) {
    return this.#keys(new RegExp(`^${family}_\\d+$`))
      .map((key) => Number(key.slice(family.length + 1)))
      .sort((a, b) => a - b);
  }

  // A cell whose entity is disabled keeps its place.
  #readCells() {
    const [balancing, weak] = [this.list("balancing", "cells"), this.list("cell_health", "weak_cells")];
    const last = this.#numbers("cell_voltage").pop();
    const count = last && Math.max(last, this.entity("cell_delta")?.attributes.cells ?? 0);
    return Array.from({ length: count ?? 0 }, (_, index) => {
      const [number, key] = [index + 1, `cell_voltage_${index + 1}`];
      return { number, key, volts: this.number(key), isBalancing: balancing.includes(number), isWeak: weak.includes(number) };
    });
  }
}
