// The entry: makes `custom:jbd-bms-card` known to Home Assistant. It may be loaded twice, from two addresses.

const TAG = "jbd-bms-card";

// As it starts, Home Assistant replaces the element registry and HTMLElement. An element from before would be lost.
if (document.querySelector("home-assistant")) await customElements.whenDefined("home-assistant");

const [{ BatteryCard }, { pickerEntry }] = await Promise.all([import("./card.js"), import("./editor.js")]);

if (!customElements.get(TAG)) {
  customElements.define(TAG, BatteryCard);
  (window.customCards ??= []).push(pickerEntry(TAG));
}
