// Values as the user has asked to see them: language, number format, and each entity's unit and precision.

import { languageOf, wordsIn } from "./words.js";

export const NO_VALUE = "–";

const NUMBER_LOCALES = { comma_decimal: "en-US", decimal_comma: "de", space_comma: "fr", quote_decimal: "de-CH", none: "en-US" };

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function formatsOf(hass) {
  const { language, number_format: style } = hass.locale;
  const say = wordsIn(language);
  const locale = style === "system" ? undefined : (NUMBER_LOCALES[style] ?? language);
  const whole = new Intl.NumberFormat(locale, { maximumFractionDigits: 0, useGrouping: style !== "none" });
  const shown = (entity, state) => hass.formatEntityState(entity, state).replace(/^-/, "−").replace(/ /g, "\u00a0");
  const count = (unit, amount) => say(unit, { amount }).replace(" ", "\u00a0");
  const list = (items) => new Intl.ListFormat(languageOf(language)).format(items.map(String));

  return {
    say,
    list,
    isSystemLanguage: languageOf(language) === languageOf(hass.config?.language ?? "en"),
    state: (entity) => hass.formatEntityState(entity),
    // For a sentence that has a form for one item and, as `…_many`, one for several.
    sayOf: (key, items) => say(items.length > 1 ? `${key}_many` : key, { which: list(items) }),
    reason: (name) => say(`reason_${name}`) ?? String(name).replaceAll("_", " "),
    value: (battery, key) => (battery.number(key) === null ? NO_VALUE : shown(battery.entity(key))),
    magnitude: (battery, key) => shown(battery.entity(key), battery.state(key).replace(/^-/, "")),
    millivolts: (volts) => `${whole.format(volts * 1000)}\u00a0mV`,
    duration(exact) {
      const minutes = Math.max(1, Math.round(exact));
      if (minutes >= 48 * 60) return count("days", whole.format(minutes / 1440));
      if (minutes >= 10 * 60) return count("hours", Math.round(minutes / 60));
      const parts = { hours: Math.floor(minutes / 60), minutes: minutes % 60 };
      return Object.keys(parts).filter((unit) => parts[unit]).map((unit) => count(unit, parts[unit])).join(" ");
    },
  };
}
