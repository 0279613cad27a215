// The full charge, and the advised limits. A device has them only if its config has care or advice.

import { h } from "../dom.js";
import { button, chip, fact, panel } from "../parts.js";
import { figure, sentence } from "../words.js";
import { command } from "./switches.js";

export class FullCharge {
  #isPending = false;
  #failure = null;

  constructor(page) {
    this.page = page;
  }

  render(pack) {
    if (!(pack.state && pack.controls.includes("charge_fully"))) return null;
    const isDue = pack.state.full_charge_due;
    const note = isDue ? "The battery may charge to 100 %. The usual limits return once it is full." : "It lets the cells balance and the SOC reset.";
    return panel(
      "full-charge",
      "Full charge",
      isDue && chip(["good", "Due"]),
      h("p.quiet", null, note),
      button("Charge fully once", () => this.#press(pack), { isOff: isDue || this.#isPending }),
      h("p.failure", { role: "alert" }, this.#failure),
    );
  }

  async #press(pack) {
    [this.#isPending, this.#failure] = [true, null];
    this.page.draw();
    this.#failure = await command(pack, "charge_fully", true);
    this.#isPending = false;
    await this.page.refresh();
  }
}

// Last values are never shown, as old advice is no advice.
export function advice({ state, last_state: last }) {
  if (!("advice_reason" in (state ?? last ?? {}))) return null;
  const known = state ?? { advice_reason: "No advice while the battery is offline." };
  return panel(
    "advice",
    "Advised limits",
    known.charge_stage && chip(["", sentence(known.charge_stage)]),
    h(
      "dl.facts",
      null,
      fact("Charge to", figure(known.advised_charge_voltage, 2, "V")),
      fact("Charge at", figure(known.advised_charge_current, 1, "A")),
      fact("Discharge at", figure(known.advised_discharge_current, 1, "A")),
    ),
    h("p.quiet", null, known.advice_reason),
  );
}
