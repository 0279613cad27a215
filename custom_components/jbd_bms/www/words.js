// The card's own strings, in the user's language or else in English.

import de from "./words-de.js";
import en from "./words-en.js";
import es from "./words-es.js";
import fr from "./words-fr.js";
import nl from "./words-nl.js";

export const LANGUAGES = { en, de, es, fr, nl };

export function languageOf(tag) {
  const language = String(tag).split("-")[0];
  return language in LANGUAGES ? language : "en";
}

// Returns `say(key, values)`, which gives undefined for a key that no language has.
export function wordsIn(tag) {
  const words = LANGUAGES[languageOf(tag)];
  return (key, values) => (words[key] ?? en[key])?.replace(/\{(\w+)\}/g, (_, name) => values[name]);
}
