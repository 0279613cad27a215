// Which of charging and discharging cannot happen, and why.

export const WAYS = ["charge", "discharge"];

// Reasons that are no protection of the board's, so they block nothing.
export const FAULTS = [
  ...["stuck_mos", "open_sense_wire", "faulty_probe", "weak_cell", "impossible_cell"],
  ...["pack_offline", "pack_idle", "voltage_mismatch", "pack_drift"],
];

// Of the owner's charge rules. The first has precedence.
const HOLDS = ["cold", "soc"];

// Causes that are no fault: the battery has all the charge that it should have.
export const isSatisfied = (block) => ["full", "soc"].includes(block.cause);

// The switch stays on during a hold, and the MOS conducts while a load draws through it.
function holdOf(battery, way) {
  const cause = way === "charge" && battery.state("charge_hold");
  return HOLDS.includes(cause) ? { cause, protections: [] } : null;
}

// A MOS fault may just as well mean that it cannot open.
const blocksNothing = (reason) => FAULTS.includes(reason) || /(mos|limiter)_fault$/.test(reason);

function wayOf(protection) {
  if (/^charge_|_overvoltage$/.test(protection)) return "charge";
  return /^discharge_|_undervoltage$|^short_circuit$|^low_capacity$/.test(protection) ? "discharge" : null;
}

// Null, or { cause, protections }. The cause is "protection", "off", a hold, "full", "not_allowed" or "unexplained".
export function blockOf(pack, way) {
  const isOpen = pack.state(`${way}_mos`) === "off";
  const isForbidden = pack.state(`${way}_allowed`) === "off";
  const isOff = pack.state(way) === "off";
  // An open MOS conducts for current the other way, so a protection blocks unless its own current still flows.
  const holds = (name) =>
    wayOf(name) ? wayOf(name) === way && (isOpen || pack.flow !== way) : (isOpen && !isOff) || isForbidden;
  const protections = pack.reasons.filter((name) => !blocksNothing(name) && holds(name));
  if (protections.length) return { cause: "protection", protections };
  if (isOff) return pack.list("stuck_mos", "switches").includes(way) ? null : { cause: "off", protections };
  if (holdOf(pack, way)) return holdOf(pack, way);
  if (!isOpen && !isForbidden) return null;
  if (way === "charge" && pack.state("fully_charged") === "on") return { cause: "full", protections };
  return { cause: isOpen ? "unexplained" : "not_allowed", protections };
}

// One pack stops a series bank. A parallel one goes on until all have stopped, and an offline pack may not have.
export function bankBlockOf(bank, members, way) {
  if (!members.length) return holdOf(bank, way);
  const blocks = members.map((pack) => (pack?.isOnline ? blockOf(pack, way) : null));
  const found = blocks.filter(Boolean);
  if (!found.length || (bank.state("wiring") !== "series" && found.length < blocks.length)) return null;
  const protections = [...new Set(found.flatMap((block) => block.protections))];
  if (protections.length) return { cause: "protection", protections };
  const hold = HOLDS.find((name) => found.some(({ cause }) => cause === name));
  if (hold) return { cause: hold, protections };
  return { cause: found.every(({ cause }) => cause === found[0].cause) ? found[0].cause : "unexplained", protections };
}
