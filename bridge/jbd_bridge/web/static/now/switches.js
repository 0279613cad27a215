// The switches. They show what the board reports, never what was asked.

import { post } from "../api.js";
import { blockIn, blocksOf, whyBlocked } from "../blocks.js";
import { confirm } from "../dialog.js";
import { h } from "../dom.js";
import { controlRow, panel } from "../parts.js";
import { sentence } from "../words.js";

const UNKNOWN_AS = {
  mixed: "On in some packs and off in others",
  pack_offline: "Unknown while a pack is offline",
  stuck_mos: "Off, yet a pack conducts",
};
const CUTS = {
  charge: "The battery takes no charge until you switch it on again.",
  discharge: "This cuts the power to everything on the battery, perhaps to this bridge too. Then it cannot be switched on again from here.",
};
const FOR_A_BANK = {
  off: "Its packs are switched one after another, so the last one carries the whole current for a moment.",
  on: "This joins its packs, also any that you switched off by itself. The first one carries the whole current for a moment.",
};

// Returns the text of the error or warning, or null.
export async function command(pack, key, value) {
  const answer = await post(`packs/${pack.id}/commands/${key}`, { value }, { ifSilent: "See what the page shows once it is back." });
  return answer.error ?? answer.warning ?? null;
}

export class Switches {
  #pending = null;
  #failure = null;

  constructor(page) {
    this.page = page;
  }

  render(pack, devices) {
    const rows = Object.keys(CUTS)
      .filter((key) => pack.controls.includes(key))
      .map((key) => (pack.state ? this.#row(pack, key, sentence(key), pack.state[`${key}_enabled`], mosNote(pack, key, devices)) : offlineRow(pack, key)));
    if (pack.controls.includes("connection")) {
      rows.push(this.#row(pack, "connection", "Bluetooth connection", pack.link.connection, "Off frees it for the phone app"));
    }
    return rows.length > 0 && panel("switches", "Switches", null, rows, h("p.failure", { role: "alert" }, this.#failure));
  }

  #row(pack, key, name, isOn, note) {
    const setTo = (to) => ({ onclick: () => this.#set(pack, key, to), "aria-disabled": String(Boolean(this.#pending)) });
    const toggle = { role: "switch", "aria-checked": String(isOn), "aria-labelledby": `name-${key}`, "aria-describedby": `note-${key}` };
    const controls =
      isOn == null
        ? ["off", "on"].map((to) => h("button", { ...setTo(to), "aria-label": `${name} ${to}` }, sentence(to)))
        : h("button.switch", { ...toggle, ...setTo(isOn ? "off" : "on") });
    return controlRow(key, name, this.#pending === key ? "Waiting for the board…" : note, controls);
  }

  async #set(pack, key, to) {
    if (this.#pending) return;
    const risks = key in CUTS ? [to === "off" && CUTS[key], pack.kind === "bank" && FOR_A_BANK[to]].filter(Boolean) : [];
    if (risks.length && !(await confirm(`Switch ${to} ${key} on ${pack.name}?`, h("p", null, risks.join(" ")), `Switch ${to}`))) return;
    [this.#pending, this.#failure] = [key, null];
    this.page.draw();
    this.#failure = await command(pack, key, to === "on");
    this.#pending = null;
    await this.page.refresh();
  }
}

// It has no toggle, which would have to show a position.
function offlineRow(pack, key) {
  const last = { true: " It was on.", false: " It was off." }[pack.last_state?.[`${key}_enabled`]] ?? "";
  return controlRow(key, sentence(key), `Unknown while offline.${last}`);
}

function mosNote(pack, key, devices) {
  const { state } = pack;
  const [isEnabled, conducts] = [state[`${key}_enabled`], state[`${key}_mos`]];
  if (isEnabled == null) return UNKNOWN_AS[state[`${key}_doubt`]] ?? "Unclear whether it is switched off";
  if (state.stuck_mos?.includes(key)) return "Off, yet it conducts";
  const doubt = { presumed: ", as far as is known", kept_off: ", as it was unclear" }[state[`${key}_doubt`]] ?? "";
  if (!isEnabled) return `Off${doubt}${conducts && state.current ? ", conducting in reverse" : ""}`;
  const on = `${state.packs_total ? "On in every pack" : "On"}${doubt}`;
  const hold = key === "charge" && blocksOf(pack, devices).find(({ cause }) => cause === state.charge_hold);
  if (hold) return `${on}, but a rule blocks it${hold.where}: ${hold.why}`;
  if (state.packs_total) return on;
  const block = blockIn(state, key);
  if (!block || block.cause === "full") return on;
  return `${on}, but blocked${block.cause === "protection" ? `: ${whyBlocked(block, [state], pack)}` : " by the board"}`;
}
