// Values and conditions as people read them.

const LATE_AFTER = 20; // seconds beyond a pack's interval

// A bank has no keys of its own for these problems of its packs.
const PACK_PROBLEMS = {
  stuck_mos: ["bad", "a MOS is off, yet it conducts"],
  open_sense_wire: ["bad", "a cell reads 0 V"],
  impossible_cell: ["warn", "a cell's voltage is impossible"],
  faulty_probe: ["warn", "a probe is open or shorted"],
  weak_cell: ["warn", "check a cell or its connection"],
};

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function figure(value, digits, unit = "") {
  if (value == null) return "–";
  const text = Math.abs(value).toFixed(digits);
  return `${value < 0 && Number(text) ? "−" : ""}${text}${unit && "\u00a0"}${unit}`;
}

export const watts = (value) => (Math.abs(value) >= 1000 ? figure(value / 1000, 2, "kW") : figure(value, 0, "W"));

export const millivolts = (volts) => figure(volts == null ? null : volts * 1000, 0, "mV");

export function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 90) return `${Math.round(seconds)} s`;
  if (minutes < 60) return `${minutes} min`;
  if (minutes >= 48 * 60) return `${Math.round(minutes / 1440)} days`;
  return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ""}`;
}

export function flow(state) {
  if (state.power == null) return "Power unknown";
  if (!state.current) return "At rest";
  return `${state.current > 0 ? "Charging" : "Discharging"} ${watts(Math.abs(state.power))}`;
}

export function timeLeft(state) {
  if (state.time_to_full != null) return state.time_to_full ? `Full in ${duration(60 * state.time_to_full)}` : "Full";
  if (state.time_to_empty != null) return state.time_to_empty ? `Empty in ${duration(60 * state.time_to_empty)}` : "Empty";
  return "";
}

export const isLate = (pack) => pack.available && pack.age > pack.interval + LATE_AFTER;

// Everything that needs attention, the worst first, each as [tone, text].
export function conditions(pack) {
  if (!pack.state) {
    const status = pack.link.link_status;
    return [status === "connecting" ? ["", "Connecting"] : status === "released" ? ["warn", "Released"] : ["bad", "Offline"]];
  }
  const state = pack.state;
  const each = (key, tone, say) => (state[key] ?? []).map((item) => [tone, say(item)]);
  const when = (applies, tone, text) => (applies ? [[tone, text]] : []);
  const ofPacks = (wanted) =>
    (pack.pack_problems ?? []).flatMap(([name, reason]) => {
      const [tone, text] = PACK_PROBLEMS[reason] ?? [];
      return when(tone === wanted, tone, `${name}: ${text}`);
    });
  const where = (reason) => {
    const names = (pack.pack_problems ?? []).filter(([, why]) => why === reason).map(([name]) => name);
    return names.length ? ` in ${names.join(", ")}` : "";
  };
  const found = [
    ...when(isLate(pack), "warn", `Stale for ${duration(pack.age)}`),
    ...each("open_cells", "bad", (cell) => `Cell ${cell} reads 0 V`),
    ...each("protections", "bad", (name) => sentence(pack.words[name]) + where(name)),
    ...each("stuck_mos", "bad", (key) => `${sentence(key)} is off, yet it conducts`),
    ...ofPacks("bad"),
    ...when(state.voltage_mismatch, "bad", `Packs are ${figure(state.voltage_spread, 1, "V")} apart`),
    ...each("offline_packs", "warn", (name) => `${name} is offline`),
    ...when(state.pack_drift, "warn", "Packs are drifting apart"),
    ...each("idle_packs", "warn", (name) => `${name} carries no current`),
    ...each("faulty_probes", "warn", (probe) => `Probe ${probe} open or shorted`),
    ...when(state.impossible_values, "warn", "Some values are impossible; see the log"),
    ...when(state.discharge_enabled === false, "warn", "Discharge off"),
    ...when(state.charge_enabled === false, "warn", "Charge off"),
    ...when(state.discharge_doubt === "mixed", "warn", "Discharge off in some packs"),
    ...when(state.charge_doubt === "mixed", "warn", "Charge off in some packs"),
    ...each("alarms", "warn", (name) => `Alarm: ${pack.words[name]}`),
    ...each("weak_cells", "warn", (cell) => `Check cell ${cell} or its connection`),
    ...ofPacks("warn"),
    ...when(state.cell_balance === "imbalanced", "warn", "Cells out of balance"),
  ];
  return found.length || !state.problem ? found : [["warn", "A pack has a problem"]];
}
