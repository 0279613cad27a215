// Pieces that several views share.

import { el, icon } from "./dom.js";

// A house battery at half charge is no cause for a warning colour.
export const levelOf = (soc) => (soc === null ? "" : soc >= 25 ? "high" : soc >= 10 ? "medium" : "low");

export const noticeView = ({ tone, icon: name, text, detail }, action) =>
  el("div.notice", { class: tone }, icon(name), el("div", null, el("b", null, text), detail && el("p", null, detail)), action);

export const heading = (title, aside) => el("div.heading", null, el("h3", null, title), aside && el("span.aside", null, aside));

// Labelled values in a row, as one tab stop. Each is { key, label, text, tone }, and opens its entity's history.
export function figuresView(context, battery, group, figures) {
  const figure = ({ key, label, text = context.format.value(battery, key), tone }, index) =>
    el(
      "button.figure",
      {
        ...context.tabStops.item(`${battery.device.id} ${group}`, index, figures.length),
        class: tone,
        onclick: () => context.showHistory(battery, key),
      },
      el("span", null, label),
      " ",
      el("b", null, text),
    );
  return figures.length > 0 && el("div.figures", { class: group, role: "toolbar", "aria-label": context.format.say(group) }, figures.map(figure));
}
