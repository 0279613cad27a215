// The card's element: when to draw, and what a click does.

import { Battery } from "./battery.js";
import { CHARGE_FULLY, Commands } from "./commands.js";
import { confirmCut } from "./confirm.js";
import { el, render } from "./dom.js";
import { configForm, stubConfig } from "./editor.js";
import { formatsOf } from "./format.js";
import { TabStops } from "./keyboard.js";
import { isBattery } from "./registry.js";
import { STYLE } from "./style.js";
import { batteryView, messageView } from "./view.js";

// Besides the states that it has read, these parts of `hass` concern the card.
const SURROUNDINGS = ["entities", "devices", "locale", "connected", "formatEntityState"];

export class BatteryCard extends HTMLElement {
  static getConfigForm = configForm;
  static getStubConfig = stubConfig;

  #hass;
  #config;
  #watched = new Map();
  #frame = null;
  #openPack = null;
  #card = document.createElement("ha-card");
  #dialogPlace = document.createElement("div");

  #redraw = () => {
    this.#frame ??= requestAnimationFrame(() => this.#draw());
  };
  #commands = new Commands(this.#redraw);
  #tabStops = new TabStops(this.#redraw);

  constructor() {
    super();
    const style = Object.assign(document.createElement("style"), { textContent: STYLE });
    this.attachShadow({ mode: "open" }).append(style, this.#card, this.#dialogPlace);
  }

  setConfig(config) {
    if (typeof (config.device ?? "") !== "string") throw new Error("`device` must be the id of one device");
    if (config.device !== this.#config?.device) this.#dropQuestion();
    this.#config = config;
    this.#redraw();
  }

  get hass() {
    return this.#hass;
  }

  set hass(hass) {
    const before = this.#hass;
    this.#hass = hass;
    if (SURROUNDINGS.some((key) => before?.[key] !== hass[key]) || this.#hasNews()) this.#redraw();
  }

  connectedCallback() {
    this.#draw();
  }

  disconnectedCallback() {
    this.#dropQuestion();
  }

  getCardSize() {
    return Math.ceil(this.#card.offsetHeight / 50) || 9;
  }

  getGridOptions() {
    return { columns: 12, min_columns: 9, rows: "auto" };
  }

  #hasNews() {
    for (const [entityId, state] of this.#watched) if (this.#hass.states[entityId] !== state) return true;
    return false;
  }

  #draw() {
    cancelAnimationFrame(this.#frame);
    this.#frame = null;
    if (!this.#hass || !this.#config || !this.isConnected) return;
    this.#watched.clear();
    const format = formatsOf(this.#hass);
    const focusedSwitch = this.shadowRoot.activeElement?.closest(".switch")?.getAttribute("aria-labelledby");
    try {
      render(this.#card, [this.#view(format)]);
      // A switch that becomes unknown, as a bank's does on its way, is another element.
      if (focusedSwitch && !this.shadowRoot.activeElement) {
        this.#card.querySelector(`.switch[aria-labelledby="${focusedSwitch}"]`)?.focus();
      }
    } catch (error) {
      // The last values must not stand as current.
      this.#card.replaceChildren();
      render(this.#card, [messageView(format.say("card_failed"))]);
      throw error;
    }
  }

  #battery(deviceId) {
    const hass = this.#hass;
    const stateOf = (entityId) => {
      this.#watched.set(entityId, hass.states[entityId]);
      return hass.states[entityId];
    };
    const device = hass.devices[deviceId];
    return isBattery(device) ? new Battery({ hass, stateOf, onNews: this.#redraw }, device) : null;
  }

  #view(format) {
    const config = this.#config;
    if (!config.device) return messageView(format.say("choose_device"));
    const battery = this.#battery(config.device);
    if (!battery) return messageView(format.say(this.#hass.devices[config.device] ? "not_a_battery" : "device_gone"));
    if (battery.isLoading) return el("div.loading", { "aria-busy": "true" });
    const context = {
      format,
      config,
      isConnected: this.#hass.connected !== false,
      commands: this.#commands,
      tabStops: this.#tabStops,
      openPack: this.#openPack,
      togglePack: (pack) => {
        this.#openPack = this.#openPack === pack.device.id ? null : pack.device.id;
        this.#redraw();
      },
      showHistory: (of, key) => {
        const detail = { entityId: of.entityId(key) };
        if (detail.entityId) this.dispatchEvent(new CustomEvent("hass-more-info", { detail, bubbles: true, composed: true }));
      },
      setSwitch: (of, way, state) => this.#setSwitch(format, of, way, state),
      chargeFully: (of) => this.#commands.send(this.#hass, of, CHARGE_FULLY, "on"),
    };
    return batteryView(context, battery);
  }

  async #setSwitch({ say }, battery, way, state) {
    const question = {
      title: say(`${way}_question`, { name: battery.name }),
      text: [say(`${way}_consequence`), battery.isBank ? say("every_pack") : ""].join(" ").trim(),
      cancel: say("cancel"),
      proceed: say("switch_off"),
    };
    if (state === "off" && !(await confirmCut(this.#dialogPlace, question))) return;
    // The question may have stood open for a while.
    await this.#commands.send(this.#hass, this.#battery(battery.device.id) ?? battery, way, state);
  }

  #dropQuestion() {
    this.#dialogPlace.firstChild?.close();
  }
}
