// Numbers and names as people read them.
import { h } from "./dom.js";

export const whole = (value) => value.toLocaleString("en", { maximumFractionDigits: 0 });
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const clip = (text, most) => (text.length > most ? `${text.slice(0, most - 1).trimEnd()}…` : text);

export function number(value) {
  if (Number.isInteger(value) || Math.abs(value) >= 100) return whole(value);
  return Math.abs(value) < 0.001 ? value.toExponential(1) : String(Number(value.toPrecision(3)));
}

export function percent(share) {
  if (share > 0 && share < 0.001) return "<0.1%";
  return `${Number((100 * share).toFixed(share < 0.1 ? 1 : 0))}%`;
}

/** `DrugClass` and `http://example.org/DrugClass` as "drug class". */
export function plain(type) {
  const last = type.split(/[/#]/).filter(Boolean).pop() ?? type;
  return last.replace(/([a-z])([A-Z])/g, "$1 $2").replaceAll("_", " ").toLowerCase();
}

export function plural(noun, count) {
  if (count === 1) return noun;
  return /(s|x|ch|sh)$/.test(noun) ? `${noun}es` : `${noun.replace(/([^aeiou])y$/, "$1ie")}s`;
}

export const counted = (count, noun) => `${whole(count)} ${plural(noun, Number(count))}`;
export const verb = (step) => (/[/#]/.test(step.verb) ? plain(step.verb) : step.verb);

/** A message of the library, whose commands stand in backticks. */
export const withCode = (text) => capital(text).split("`").map((part, at) => (at % 2 ? h("code", part) : part));
