// Power and state of charge over the last hours. Points are [seconds before now, %, W].

import { h } from "./dom.js";
import { duration, watts } from "./words.js";

const SHORTEST_SPAN = 120;

export function chart(history) {
  const points = history?.points ?? [];
  if (points.length < 2) return h("p.quiet.empty", null, "The chart fills as readings arrive.");
  const span = Math.max(SHORTEST_SPAN, -points[0][0]);
  const powers = points.map((point) => point[2]);
  const most = roundUp(Math.max(10, ...powers.map(Math.abs)));
  const x = (seconds) => (1000 * (1 + seconds / span)).toFixed(1);
  const line = (run, y) => run.map((point, index) => `${index ? "L" : "M"}${x(point[0])} ${y(point).toFixed(1)}`).join("");
  const powerY = (point) => 50 - (50 * point[2]) / most;
  const runs = unbrokenRuns(points, history.gap);
  const paths = (draw) => ({ d: runs.map(draw).join("") });
  const label = `Over the last ${duration(span)}: state of charge from ${points[0][1]} to ${points.at(-1)[1]} %, power between ${watts(Math.min(...powers))} and ${watts(Math.max(...powers))}`;
  const axis = (name, ...texts) => h(`div.axis.${name}`, { "aria-hidden": "true" }, texts.map((text) => h("span", null, text)));
  return h(
    "div.chart",
    null,
    axis("power", watts(most), "0", watts(-most)),
    h(
      "svg",
      { viewBox: "0 0 1000 100", preserveAspectRatio: "none", role: "img", "aria-label": label },
      h("path.grid", { d: "M0 0H1000M0 50H1000M0 100H1000" }),
      h("path.area", paths((run) => `${line(run, powerY)}V50H${x(run[0][0])}Z`)),
      h("path.power", paths((run) => line(run, powerY))),
      h("path.soc", paths((run) => line(run, (point) => 100 - Math.min(point[1], 100)))),
    ),
    axis("soc", "100 %", "50 %", "0 %"),
    axis("time", `${duration(span)} ago`, `${duration(span / 2)} ago`, "now"),
  );
}

function roundUp(value) {
  const magnitude = 10 ** Math.floor(Math.log10(value));
  return magnitude * [1, 1.5, 2, 3, 5, 7.5, 10].find((step) => step * magnitude >= value);
}

// No line is drawn across a time without readings.
function unbrokenRuns(points, gap) {
  const runs = [];
  points.forEach((point, index) => {
    if (!index || point[0] - points[index - 1][0] > gap) runs.push([]);
    runs.at(-1).push(point);
  });
  return runs;
}
