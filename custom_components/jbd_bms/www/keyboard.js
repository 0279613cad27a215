// A row of cells or packs is one tab stop, and the arrow keys move within it.

const STEPS = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1, Home: -Infinity, End: Infinity };

export class TabStops {
  #places = new Map();
  #onMove;

  constructor(onMove) {
    this.#onMove = onMove;
  }

  // The properties of the button at `index` among the `count` of a group.
  item(group, index, count) {
    const within = (place) => Math.max(0, Math.min(count - 1, place));
    return {
      "data-group": group,
      tabindex: index === within(this.#places.get(group) ?? 0) ? 0 : -1,
      onfocus: () => {
        this.#places.set(group, index);
        this.#onMove();
      },
      onkeydown: (event) => {
        if (!(event.key in STEPS) || event.altKey || event.ctrlKey || event.metaKey) return;
        event.preventDefault();
        const buttons = event.currentTarget.getRootNode().querySelectorAll(`[data-group="${CSS.escape(group)}"]`);
        buttons[within(index + STEPS[event.key])].focus();
      },
    };
  }
}
