// The question before a switch cuts the power.

import { el, render } from "./dom.js";

// Resolves to true only if the user chose to go on.
export function confirmCut(place, { title, text, cancel, proceed }) {
  return new Promise((resolve) => {
    // The second half of a double click on the switch lands on the dialog, and is no answer.
    const answer = (isYes) => (event) => {
      if (event.detail > 1 || event.target !== event.currentTarget) return;
      resolve(isYes);
      place.firstChild.close();
    };
    const dialog = {
      role: "alertdialog",
      "aria-labelledby": "question",
      "aria-describedby": "consequence",
      onclick: answer(false),
      onclose: () => resolve(false),
      onmousedown: (event) => void (event.detail > 1 && event.preventDefault()),
      onkeydown: (event) => event.stopPropagation(), // or Home Assistant's shortcuts would open dialogs behind this one
    };
    place.replaceChildren();
    render(place, [
      el(
        "dialog",
        dialog,
        el(
          "div",
          null,
          el("h2", { id: "question" }, title),
          el("p", { id: "consequence" }, text),
          el(
            "footer",
            null,
            el("button.safe", { autofocus: "", onclick: answer(false) }, cancel),
            el("button.danger", { onclick: answer(true) }, proceed),
          ),
        ),
      ),
    ]);
    place.firstChild.showModal();
  });
}
