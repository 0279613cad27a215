// One pack or bank as it is now, or as it was last seen.

import { post } from "../api.js";
import { readingsOf } from "../blocks.js";
import { lineCharts } from "../charts/lines.js";
import { Cursor, plot } from "../charts/plot.js";
import { isLate } from "../conditions.js";
import { h } from "../dom.js";
import { packGrid } from "../overview.js";
import { lastSeen, panel, whyOffline } from "../parts.js";
import { Resource } from "../resource.js";
import { sentence } from "../words.js";
import { advice, FullCharge } from "./care.js";
import { cells } from "./cells.js";
import { extremes, hero, link, protections, temperatures } from "./panels.js";
import { command, Switches } from "./switches.js";
import { trips } from "./trips.js";

const CHART_REFRESH = 5; // seconds
const SHORTEST_CHART = 300;

export class NowView {
  #acceptFailure = null;
  #charts = [];
  #tripTime = null;

  constructor(page) {
    this.page = page;
    this.switches = new Switches(page);
    this.fullCharge = new FullCharge(page);
    this.cursor = new Cursor(page.draw);
    this.detail = new Resource(page.draw);
    this.history = new Resource(() => {
      if (!this.history.error) this.#charts = lineCharts(asSeries(this.history.value, Date.now() / 1000));
      page.draw();
    });
  }

  load(pack) {
    this.history.load(`packs/${pack.id}/history`, CHART_REFRESH);
    if (this.#tripTime !== pack.last_trip_time) this.detail.outdate();
    this.#tripTime = pack.last_trip_time;
    if (pack.kind === "pack") this.detail.load(`packs/${pack.id}`);
  }

  render(pack, devices) {
    const state = readingsOf(pack);
    const isPack = pack.kind === "pack";
    const aged = (element) => {
      if (element && (!pack.state || isLate(pack))) element.classList.add("old");
      return element;
    };
    const acceptance = pack.state && { failure: this.#acceptFailure, change: (key, value) => this.#accept(pack, key, value) };
    return [
      h(
        "div.panels",
        null,
        h(
          "div.column.wide",
          null,
          !pack.state && panel("gone", state ? lastSeen(pack) : "No readings", null, h("p", null, whyOffline(pack))),
          state && aged(hero(pack, devices)),
          state?.cell_voltages && aged(cells(state, pack.interval, acceptance)),
          this.#lastHours(pack, devices.some((device) => device.faults)),
          isPack && trips(this.detail.value?.trips),
        ),
        h(
          "div.column",
          null,
          this.switches.render(pack, devices),
          aged(advice(pack)),
          this.fullCharge.render(pack),
          pack.faults && faults(pack),
          state && aged(protections(pack, devices)),
          state && aged(isPack ? temperatures(state) : extremes(state)),
          isPack && link(pack),
        ),
      ),
      !isPack && packGrid(devices.filter((device) => pack.packs.includes(device.id))),
    ];
  }

  #lastHours(pack, isDemo) {
    const charts = this.#charts.map((chart) => h("div", null, h("h3.quiet", null, chart.title), plot(chart, this.cursor)));
    return panel(
      "recent",
      isDemo ? "Last hours, simulated" : "Last hours",
      h("a.more", { href: `#/${pack.id}/history` }, "Longer ranges"),
      charts.length ? h("div.pair", null, charts) : h("p.quiet.empty", null, "The charts fill as readings arrive."),
    );
  }

  async #accept(pack, key, value) {
    this.#acceptFailure = await command(pack, key, value);
    await this.page.refresh();
  }
}

// The short history is far smaller than the series of the same hours. Its points are [seconds before now, %, W].
function asSeries({ points, gap }, now) {
  const column = (index) => {
    const mean = points.map((point) => point[index]);
    return { min: mean, mean, max: mean };
  };
  const start = now - Math.max(SHORTEST_CHART, -(points[0]?.[0] ?? 0));
  const series = points.length ? { power: column(2), soc: column(1) } : {};
  return { now, start, end: now, step: 0, gap, times: points.map(([age]) => now + age), series };
}

function faults(pack) {
  const button = (name) => h("button", { onclick: () => post(`packs/${pack.id}/faults/${name}`) }, sentence(name.replaceAll("-", " ")));
  return panel("faults", "Provoke a fault", h("span.quiet", null, "Simulated pack"), h("div.chips", null, pack.faults.map(button)));
}
