// A bar for each cell, with the extremes beneath.

import { el } from "./dom.js";
import { heading } from "./view-parts.js";

const SMALLEST_SPAN = 0.1; // volts; on a narrower scale a few millivolts would look alarming
const NOTABLE_SPREAD = 0.01; // volts; below it the extremes are mostly noise
const MOST_IN_A_ROW = 20;
const MOST_WITH_VALUES = 8;

export function cellsView(context, battery) {
  const { format } = context;
  const { cells, extremes } = battery;
  if (!cells.length && !extremes) return null;
  const columns = Math.ceil(cells.length / Math.ceil(cells.length / MOST_IN_A_ROW));
  const shape = [
    cells.length <= MOST_WITH_VALUES ? "few" : "many",
    cells.length > columns && "rows",
    extremes?.spread >= NOTABLE_SPREAD && cells.every((cell) => cell.volts !== 0) && "apart",
  ];
  const heightOf = scaleOf(cells);
  // Where all cells read the same, none is the lowest.
  const ends = extremes?.spread ? { [extremes.low.number]: "lowest", [extremes.high.number]: "highest" } : {};
  const key = (kind, text) => el("span.key", { class: kind }, el("i"), text);
  const extreme = (kind, cell) => {
    const place = cell.number && extremes.spread ? ` · ${format.say("cell", { number: cell.number })}` : "";
    return key(kind, el("span", null, `${format.say(kind)} `, el("b", null, format.value(battery, cell.key)), place));
  };
  return el(
    "section.cells",
    null,
    // Balancing comes and goes. Up here it cannot wrap, and so move the switches under a finger.
    heading(format.say("cells"), [
      cells.some((cell) => cell.isBalancing) && key("balancing", format.say("balancing")),
      extremes && el("span", null, format.say("spread", { value: format.millivolts(extremes.spread) })),
    ]),
    cells.length > 0 &&
      el(
        "div.bars",
        { class: shape, role: "toolbar", "aria-label": format.say("cells"), style: `--columns: ${columns}` },
        cells.map((cell) => barView(context, battery, cell, heightOf(cell), ends[cell.number])),
      ),
    el(
      "div.legend",
      null,
      extremes && extreme("lowest", extremes.low),
      extremes && extreme("highest", extremes.high),
      cells.some((cell) => cell.isWeak) && key("weak", format.say("weak")),
    ),
  );
}

// Heights in percent, on a scale that centres the working cells.
function scaleOf(cells) {
  const volts = cells.map((cell) => cell.volts).filter(Boolean);
  const [bottom, top] = [Math.min(...volts), Math.max(...volts)];
  const perVolt = 100 / Math.max(SMALLEST_SPAN, (top - bottom) / 0.64);
  return (cell) => (cell.volts ? 60 + perVolt * (cell.volts - (bottom + top) / 2) : 0);
}

function barView(context, battery, cell, height, end) {
  const { format } = context;
  const marks = [end, cell.isBalancing && "balancing", cell.isWeak && "weak"].filter(Boolean);
  const value = format.value(battery, cell.key);
  const label = [format.say("cell", { number: cell.number }), cell.volts === null ? format.say("unknown") : value];
  const sign = cell.volts === null ? "?" : cell.volts === 0 && "0";
  const description = [...label, ...marks.map((mark) => format.say(mark))];
  return el(
    "button.cell",
    {
      ...context.tabStops.item(`${battery.device.id} cells`, cell.number - 1, battery.cells.length),
      class: [...marks, cell.volts === 0 && "open", cell.volts === null && "unknown"],
      "aria-label": description.join(", "),
      onclick: () => context.showHistory(battery, cell.key),
    },
    el("span.track", null, el("span.fill", { style: `height: ${height.toFixed(1)}%` }), el("span.sign", null, sign)),
    el("span.number", null, cell.number),
    el("span.volts", null, value),
    el("span.tip", null, description.join(" · ")),
  );
}
