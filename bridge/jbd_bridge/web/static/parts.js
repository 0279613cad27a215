// Pieces that the overview and a pack's page share.

import { h } from "./dom.js";
import { conditions } from "./words.js";

const SMALLEST_SPAN = 0.1; // volts; a narrower scale would make a few millivolts look alarming

export const chip = ([tone, text]) => h("span.chip", { class: tone, title: text }, text);

export const statusChip = (pack) => chip(conditions(pack)[0] ?? ["good", "OK"]);

export const socTone = (soc) => (soc < 10 ? "bad" : soc < 25 ? "warn" : "good");

export const fact = (name, value) => h("div", null, h("dt", null, name), h("dd", null, value));

export function whyOffline(pack) {
  if (pack.kind === "bank") return "None of its packs answers.";
  return pack.link.message ?? "Waiting for the first reading.";
}

// Each cell with its bar's height in percent, on a scale that centres the cells.
export function cellsOf(state) {
  const all = state.cell_voltages ?? [];
  const connected = all.filter(Boolean);
  const [low, high] = [Math.min(...connected), Math.max(...connected)];
  const span = Math.max(SMALLEST_SPAN, 1.5 * (high - low));
  return all.map((volts, index) => ({
    number: index + 1,
    volts,
    height: volts ? 58 + (100 * (volts - (low + high) / 2)) / span : 0,
    isBalancing: state.balancing_cells?.includes(index + 1),
    isWeak: state.weak_cells?.includes(index + 1),
    resistance: state.cell_resistances?.[index],
  }));
}

export const cellTone = (cell) => (cell.volts === 0 ? "open" : cell.isWeak ? "weak" : cell.isBalancing ? "balancing" : "");
