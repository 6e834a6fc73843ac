// The page's language. In the markup, data-words names an element's text, and data-label its accessible name.

import { onPress, set, write } from "./dom.js";
import de from "./words-de.js";
import en from "./words-en.js";

const WORDS = { en, de };
const listeners = [];

export let language = "en";
export let words = en;

export const isLanguage = (code) => Object.hasOwn(WORDS, code);

export const browserLanguage = () => navigator.languages.map((tag) => tag.split("-")[0]).find(isLanguage);

export function onLanguage(listener) {
  listeners.push(listener);
}

export function setLanguage(code) {
  [language, words] = [code, WORDS[code]];
  document.documentElement.lang = code;
  for (const node of document.querySelectorAll("[data-words]")) write(node, words[node.dataset.words]);
  for (const node of document.querySelectorAll("[data-label]")) set(node, { "aria-label": words[node.dataset.label] });
  for (const button of switches()) set(button, { "aria-pressed": button.lang === code });
  for (const listener of listeners) listener();
}

export function number(value, decimals = 0) {
  return value.toLocaleString(language, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

/** An estimate, rounded as a person would say it. */
export function duration(time_s) {
  const seconds = time_s < 15 ? Math.max(1, Math.round(time_s)) : 5 * Math.round(time_s / 5);
  return seconds < 60 ? words.seconds(seconds) : words.minutes(Math.round(seconds / 60));
}

/** A wait that must be over by the time that it names. */
export function durationAtLeast(time_s) {
  return time_s <= 60 ? words.seconds(Math.ceil(time_s)) : words.minutes(Math.ceil(time_s / 60));
}

/** A date like 2030-04-19 with its weekday, or nothing if that is today. */
export function dayInWords(date) {
  const day = new Date(`${date}T12:00`);
  if (day.toDateString() === new Date().toDateString()) return "";
  return day.toLocaleDateString(language, { weekday: "long", day: "numeric", month: "long" });
}

export const refusalInWords = (code) => words.refusals[code] ?? words.refusals.other;

function switches() {
  return document.querySelectorAll(".languages button");
}

for (const button of switches()) onPress(button, () => setLanguage(button.lang));
