// The service words its messages for programs. Here they take the form's names and units.

import { plain } from "../figures.js";
import { scaleOf } from "./fields.js";

/** Advice on writing fractions, which is wrong for a field in percent, and pointers into the result's JSON. */
const FOR_PROGRAMS = [
  /\. It is a fraction: write [^.]*\.\d+/g,
  / Write \d+% as \w+ \d+, not [\d.]+\d\./g,
  /: an upfront of [\d.]+% is [\d.]+\d/g,
  /: write \[bid, ask\]/g,
  /: see [a-z_]+\.[a-z_]+(?: in the result)?/g,
];
const USERS_TEXT = /((?<!\w)'[^']*'(?!\w)|“[^”]*”|\(About .*\)$)/;
/** A reader's option, a field of a part of the request, or any name with an underscore that is no file's. */
const API_NAME =
  /`([a-z_.]+)`|\b(?:accuracy|risk_accuracy|numerics|portfolio|model|schedule|copula)\.(?!csv|xls)[a-z_]+|\b[a-z]+(?:_[a-z][a-z0-9]+)+\b(?!\.\w)/g;
const BOUND = /(than (?:or equal to )?|attach \(|by |bid |ask )(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)/g;

const form = document.getElementById("editor");

const isText = (node) => node.nodeType === Node.TEXT_NODE;

export const titleOf = (field) =>
  field.ariaLabel ?? field.dataset.title ?? [...field.closest("label").childNodes].find(isText).textContent;

/** A name of the API as words: `par_rates` is “par rates”. */
export const inWords = (name) => name.replace(/_bp$/, ", bp").replace(/[_.]/g, " ");
export const asTitle = (name) => name[0].toUpperCase() + inWords(name).slice(1);

/** The form's title for a name such as `accuracy.abs` or `pool_size`. A field that the form lacks keeps its name. */
function formName(name, isOption) {
  const ending = `/${name.replaceAll(".", "/")}`;
  const field = form.querySelector(`label > [name${isOption ? "" : "$"}="${ending}"]`);
  const title = field ? titleOf(field) : form.querySelector(`[data-pointer="${ending}"]`)?.dataset.title;
  if (title) return `“${title}”`;
  if (isOption) return `“${asTitle(name)}”`;
  return name.includes(".") ? `${name} (under Edit as JSON)` : inWords(name.replace(/_bp$/, ""));
}

/** `fit: ["rho", "jumps"]` is an entry of a menu. */
function asChoice(whole, name, value) {
  const menu = form.querySelector(`select[name="/${name}"]`);
  const entry = [...(menu?.options ?? [])].find((option) => option.value === value.replaceAll(" ", ""));
  return entry ? `“${entry.text.trim()}” under “${titleOf(menu)}”` : whole;
}

/** With a `field`, the bounds in the message are put in that field's unit. */
export function inFormWords(message, field = null) {
  const reworded = (text) =>
    FOR_PROGRAMS.reduce((rest, advice) => rest.replace(advice, ""), text)
      .replace(/Field required/g, "A value is needed")
      .replace(/\brho\b(?!")/g, "ρ")
      .replace(/\bInput should\b/g, "It should")
      .replace(/(\w+): (\[[^\]]*\])/g, asChoice)
      .replace(API_NAME, (name, option) => formName(option ?? name, Boolean(option)))
      .replace(BOUND, (whole, words, bound) => (field ? words + plain(bound * scaleOf(field)) : whole));
  return message
    .split(USERS_TEXT)
    .map((part, at) => (at % 2 ? part : reworded(part)))
    .join("");
}
