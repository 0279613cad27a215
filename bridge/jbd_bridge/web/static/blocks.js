// Whether charging or discharging cannot happen, and why.

import { reason, stoppedBy } from "./protections.js";
import { listed, sentence } from "./words.js";

const DOING = { charge: "charging", discharge: "discharging" };
const MOST_NAMES = 3;
const CAUSES = {
  protection: { tone: "bad", what: "blocked" },
  switch: { tone: "warn", what: "switched off" },
  cold: { tone: "warn", what: "blocked", ofBank: "its bank is too cold" },
  soc: { tone: "", what: "blocked", why: "the charge limit is reached", ofBank: "its bank is at the charge limit" },
  inverter: { tone: "warn", what: "blocked", why: "the battery tells the inverter not to" },
  unknown: { tone: "warn", what: "blocked", why: "the board gives no reason. It may have a wired switch, or have just started" },
  perhaps_switch: { tone: "warn", what: "blocked", why: "no protection has tripped, so it may have been switched off" },
  full: { tone: "", what: "finished", why: "the battery is full" },
};

// Those of a pack that is offline are its last ones.
export const readingsOf = (pack) => pack.state ?? pack.last_state ?? null;

// Null, or { cause, protections }.
export function blockIn(state, way) {
  const isOpen = state[`${way}_mos`] === false;
  const isForbidden = state[`${way}_allowed`] === false;
  const isSwitchedOff = state[`${way}_enabled`] === false && !state.stuck_mos?.includes(way);
  const flows = (way === "charge" ? 1 : -1) * state.current > 0;
  // A MOS that a protection has opened closes for current the other way, so its state alone would miss the block.
  const protections = (state.protections ?? []).filter((name) => {
    if (/(mos|limiter)_fault$/.test(name)) return false; // it may just as well be unable to open
    return stoppedBy(name) ? stoppedBy(name) === way && (isOpen || !flows) : isForbidden || (isOpen && !isSwitchedOff);
  });
  const cause =
    (protections.length > 0 && "protection") ||
    (isSwitchedOff && "switch") ||
    (way === "charge" && state.charge_hold) ||
    ((isOpen || isForbidden) && way === "charge" && state.fully_charged && "full") ||
    (isOpen && (state[`${way}_enabled`] ? "unknown" : "perhaps_switch")) ||
    (isForbidden && "inverter");
  return cause ? { cause, protections } : null;
}

// `device` is the one on show. A pack's own readings do not explain a hold of its bank's.
export function whyBlocked({ cause, protections }, states, device) {
  if (device.is_held_by_bank && CAUSES[cause].ofBank) return CAUSES[cause].ofBank;
  if (cause === "cold") {
    // The hold goes on for a probe or pack that is lost, however warm the others are.
    const isAnyUnseen = readingsOf(device)?.problem_reasons?.some((name) => ["faulty_probe", "pack_offline"].includes(name));
    return reason("charge_undertemperature", isAnyUnseen ? [] : states);
  }
  return CAUSES[cause].why ?? listed([...new Set(protections.map((name) => reason(name, states)))]);
}

// Each as { tone, text, brief, protections, cause, where, why }. A bank has those of its packs, and names the packs unless it is all of them.
export function blocksOf(device, devices) {
  const isBank = device.kind === "bank";
  const packs = isBank ? devices.filter(({ id }) => device.packs.includes(id)) : [device];
  const known = packs.filter((pack) => (device.state ? pack.state : pack.last_state));
  const found = new Map();
  for (const way of ["discharge", "charge"]) {
    const blocked = known.map((pack) => ({ pack, ...blockIn(readingsOf(pack), way) })).filter(({ cause }) => cause);
    for (const kind of new Set(blocked.map(kindOf))) {
      const alike = blocked.filter((block) => kindOf(block) === kind);
      const why = whyBlocked(alike[0], alike.map(({ pack }) => readingsOf(pack)), device);
      const where = alike.length < packs.length ? whichPacks(alike.map(({ pack }) => pack.name)) : "";
      const key = [alike[0].cause, why, where].join();
      const same = found.get(key) ?? { cause: alike[0].cause, why, where, ways: [], protections: [] };
      found.set(key, { ...same, ways: [way, ...same.ways], protections: [...same.protections, ...alike[0].protections] });
    }
  }
  return [...found.values()].map((block) => inWords(block, Boolean(device.state)));
}

const kindOf = ({ cause, protections }) => [cause, ...protections].join();

const whichPacks = (names) => ` in ${names.length > MOST_NAMES ? `${names.length} packs` : listed(names)}`;

function inWords({ cause, why, where, ways, protections }, isCurrent) {
  const { tone, what } = CAUSES[cause];
  const subject = sentence(listed(ways.map((way) => DOING[way])));
  const verb = (isCurrent ? ["is", "are"] : ["was", "were"])[ways.length - 1];
  const brief = ways.length > 1 ? sentence(what) : `${subject} ${what}`;
  return { tone, protections, cause, where, why, brief: brief + where, text: `${subject} ${verb} ${what}${where}${why && `: ${why}`}` };
}
