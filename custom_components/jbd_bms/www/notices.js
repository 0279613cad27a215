// What needs attention, the worst first. Each is { tone, icon, text, detail }, and `blocks` if it stops a current.

import { bankBlockOf, blockOf, FAULTS, isSatisfied, WAYS } from "./blocks.js";
import { capitalised } from "./format.js";

const TONES = ["bad", "warn", "info"];

// For the reasons that are about certain cells, probes or packs: the entity and the attribute that name them.
const NAMED = {
  open_sense_wire: { tone: "bad", icon: "mdi:power-plug-off-outline", from: ["open_sense_wire", "cells"] },
  weak_cell: { tone: "warn", icon: "mdi:stethoscope", from: ["cell_health", "weak_cells"] },
  faulty_probe: { tone: "warn", icon: "mdi:thermometer-alert", from: ["faulty_probe", "probes"] },
  pack_offline: { tone: "warn", icon: "mdi:lan-disconnect", from: ["pack_offline", "packs"] },
  pack_idle: { tone: "warn", icon: "mdi:sleep", from: ["pack_idle", "packs"] },
};
const OF_THE_BANK = ["pack_offline", "pack_idle", "voltage_mismatch", "pack_drift"];
const SAME_WARMTH = 1; // °C by which a bank's reading may lag behind its pack's

export function noticesOf(format, battery, members = []) {
  if (!battery.isOnline) return [offline(format, battery, members)];
  const blocks = WAYS.map((way) => (battery.isBank ? bankBlockOf(battery, members, way) : blockOf(battery, way)));
  // A bank repeats its packs' reasons, and their rows tell them better.
  const inRows = members.flatMap((pack) => (pack?.isOnline ? pack.reasons : [])).filter((name) => !OF_THE_BANK.includes(name));
  const told = [...inRows, ...blocks.flatMap((block) => block?.protections ?? [])];
  return [
    ...blocked(format, battery, blocks),
    ...battery.reasons.filter((name) => !told.includes(name)).flatMap((name) => problem(format, battery, members, name)),
    ...(members.length ? [] : warnings(format, battery)),
    ...fullCharge(format, battery),
  ].sort((a, b) => TONES.indexOf(a.tone) - TONES.indexOf(b.tone));
}

const offlineNames = (members) => members.filter((pack) => pack && !pack.isLoading && !pack.isOnline).map((pack) => pack.name);

function offline(format, battery, members) {
  const notice = (text, tone = "bad", icon = "mdi:lan-disconnect") => ({ tone, icon, text });
  const link = battery.entity("link_status");
  if (battery.device.disabled_by) return notice(format.say("device_disabled"), "info");
  if ((link ?? battery.entity("wiring"))?.state === "unavailable") {
    return notice(format.say(battery.isByMqtt ? "bridge_offline" : "not_loaded"));
  }
  if (offlineNames(members).length) return notice(format.sayOf("pack_offline", offlineNames(members)));
  if (link?.state === "released") return notice(format.say("released"), "info", "mdi:cellphone-link");
  if (link?.state === "connecting") return notice(format.say("connecting"), "info", "mdi:lan-pending");
  if (!link || ["ok", "unknown"].includes(link.state)) return notice(format.say("no_readings"));
  // The message has the cure too, but is in the system's language. Over MQTT the state has no translation.
  const [summary, ...cure] = String(link.attributes.message ?? "").split(". ");
  if (!summary || !(format.isSystemLanguage || battery.isByMqtt)) return notice(format.state(link));
  return { ...notice(summary), detail: cure.join(". ") };
}

// The reading that a protection is about.
function evidenceOf(name) {
  if (/^(mos|ambient)_.*temperature$/.test(name)) return `${name.split("_")[0]}_temperature`;
  if (name.endsWith("temperature")) return name.endsWith("undertemperature") ? "temperature_min" : "temperature_max";
  return { cell_overvoltage: "cell_max", cell_undervoltage: "cell_min", pack_overvoltage: "voltage", pack_undervoltage: "voltage" }[name];
}

function withEvidence(format, battery, name) {
  const key = evidenceOf(name);
  const isOfAPack = battery.isBank && key === "voltage";
  return format.reason(name) + (isOfAPack || battery.number(key) === null ? "" : ` (${format.value(battery, key)})`);
}

// A bank's rule holds its warm packs too. And a hold goes on for a probe that is lost, however warm the others are.
function whyCold(format, battery) {
  const celsius = (each) => each.celsius("temperature_min") ?? Infinity;
  const isColder = (bank) => bank.state("charge_hold") === "cold" && celsius(bank) < celsius(battery) - SAME_WARMTH;
  const bank = battery.banks().find(isColder);
  const source = bank ?? battery;
  const isKnown = celsius(source) < Infinity && !source.reasons.some((name) => ["faulty_probe", "pack_offline"].includes(name));
  const words = bank ? format.say("bank_too_cold") : format.reason("charge_undertemperature");
  return isKnown ? `${words} (${format.value(source, "temperature_min")})` : words;
}

function fullCharge(format, battery) {
  const notice = { tone: "info", icon: "mdi:battery-sync", text: format.say("full_charge_due"), detail: format.say("full_charge_advice") };
  return battery.state("full_charge_due") === "on" ? [notice] : [];
}

function blocked(format, battery, blocks) {
  const why = (block) => format.list([...new Set(block.protections.map((name) => withEvidence(format, battery, name)))]);
  const [charge, discharge] = blocks;
  const areAlike = charge && discharge && charge.cause === discharge.cause && why(charge) === why(discharge);
  return Object.entries(areAlike ? { both: charge } : { discharge, charge })
    .filter(([, block]) => block)
    .map(([way, block]) => {
      const [icon, text] = ["mdi:battery-lock", format.say(`${way}_blocked`)];
      if (block.cause === "cold") {
        const because = format.say("because", { what: text, why: whyCold(format, battery) });
        return { tone: "warn", icon: "mdi:snowflake", text: because, detail: format.say("cold_advice"), blocks: true };
      }
      const hasSwitch = battery.isBank || battery.entityId(way === "both" ? "charge" : way);
      const notices = {
        protection: { tone: "bad", icon: "mdi:shield-alert-outline", text: format.say("because", { what: text, why: why(block) }) },
        off: { tone: "warn", icon: "mdi:power", text: format.say(`${way}_off`) },
        full: { tone: "info", icon: "mdi:battery-check", text: format.say("fully_charged") },
        soc: { tone: "info", icon: "mdi:battery-check", text: format.say("at_limit"), detail: format.say("at_limit_advice") },
        not_allowed: { tone: "warn", icon, text, detail: format.say("not_allowed") },
        unexplained: { tone: "warn", icon, text, detail: format.say(hasSwitch ? "unexplained" : "perhaps_off") },
      };
      return { ...notices[block.cause], blocks: !isSatisfied(block) };
    });
}

function problem(format, battery, members, name) {
  const stuck = name === "stuck_mos" ? battery.list("stuck_mos", "switches") : [];
  if (stuck.length) {
    const detail = format.say("stuck_advice");
    return stuck.map((way) => ({ tone: "bad", icon: "mdi:flash-alert", text: format.say(`${way}_stuck`), detail }));
  }
  const { tone = name === "pack_drift" ? "warn" : "bad", icon = "mdi:alert-circle-outline", from } = NAMED[name] ?? {};
  const inRows = name === "pack_offline" ? offlineNames(members) : [];
  const which = inRows.length ? inRows : from ? battery.list(...from) : [];
  const plain = withEvidence(format, battery, name);
  const text = FAULTS.includes(name) ? capitalised(plain) : format.say("protection", { why: plain });
  // A bank in series has no totals while a pack is missing.
  const detail = name === "pack_offline" && battery.state("wiring") === "series" ? null : format.say(`${name}_advice`);
  return [{ tone, icon, text: which.length ? format.sayOf(name, which) : text, detail }];
}

// The board's own warnings, which block nothing yet.
function warnings(format, battery) {
  const alarms = battery.list("alarm", "alarms").filter((name) => !battery.reasons.includes(name));
  const why = format.list([...new Set(alarms.map(format.reason))]);
  return [
    alarms.length && { tone: "warn", icon: "mdi:bell-outline", text: format.say("alarm", { why }) },
    battery.state("cell_balance") === "imbalanced" && {
      tone: "info",
      icon: "mdi:scale-unbalanced",
      text: capitalised(format.reason("cell_imbalance")),
    },
  ].filter(Boolean);
}
