// One form field's text, to and from its value in a request.

import { plain } from "../figures.js";
import { Unclear, dateIn, maturityIn, numberIn } from "./typed.js";

/** A notional of this many millions was typed in units. */
const MOST_MILLIONS = 1e5;

/** As many as a field has room for. A value with more is still sent whole, until it is edited. */
const DIGITS_SHOWN = 10;

export const scaleOf = (field) => Number(field.dataset.scale ?? 1);

/** Numbers that are all too small for their unit were likely meant as fractions, so the user is asked. */
function toNumbers(texts, field, join = ([text]) => text) {
  const { unit, doubt } = field.dataset;
  const read = texts.map((text) => numberIn(text, unit));
  const numbers = read.map(({ number }) => number);
  const largest = Math.max(...numbers.map(Math.abs));
  if (!read.some(({ statesUnit }) => statesUnit)) {
    const suffix = { "%": "%", bp: " bp", million: " million" }[unit];
    const times = (factor) => join(numbers.map((number) => plain(number * factor) + suffix));
    const ask = (factor) => new Unclear(`Is it ${times(factor)} or ${times(1)}?`, [times(factor), times(1)]);
    if (largest > 0 && largest < doubt) throw ask(unit === "bp" && largest < 0.1 ? 1e4 : 100);
    if (unit === "million" && largest >= MOST_MILLIONS) throw ask(1e-6);
  }
  return numbers.map((number) => (scaleOf(field) === 1 ? number : Number(plain(number / scaleOf(field), 15))));
}

function fromNumber(value, field) {
  if (typeof value !== "number" || (Number.isInteger(value) && scaleOf(field) === 1)) return String(value);
  return plain(value * scaleOf(field), DIGITS_SHOWN);
}

const items = (text, separator) =>
  text
    .split(separator)
    .map((item) => item.trim())
    .filter(Boolean);
const asList = (texts) => texts.join("; ");
const asSides = (texts) => texts.join(" / ");
const eachNumber = (join) => (values, field) => join([values].flat().map((value) => fromNumber(value, field)));
const pairsIn = (text) => items(text, /;|,\s+/).map((pair) => pair.match(/^([^\s:=]*)[\s:=]*(.*)$/s).slice(1));
const inPairs = (values) => asList(Object.entries(values).map((pair) => pair.join(" ")));

/** A name, perhaps with its recovery: “Alder at 20%”. */
function defaultIn(text, whole) {
  const [, name, recovery] = text.match(/^(.*?)(?:(?:\s+at\s+|\s*@\s*)([\d.,]+ ?%?))?$/is);
  if (!recovery) return { name };
  const { number, statesUnit } = numberIn(recovery, "%");
  if (!statesUnit && number > 0 && number < 1) {
    const readings = [100 * number, number].map((percent) => `${name} at ${plain(percent)}%`);
    const choices = readings.map((reading) => whole.replace(text, () => reading));
    throw new Unclear(`Is it ${readings.join(" or ")}?`, choices);
  }
  return { name, recovery: Number(plain(number / 100)) };
}

const TYPES = {
  number: { read: (text, field) => toNumbers([text], field)[0], write: fromNumber },
  numbers: {
    read: (text, field) => toNumbers(items(text, /;|,?\s+(?=[-+.\d])/), field, asList),
    write: eachNumber(asList),
  },
  quote: {
    read(text, field) {
      const sides = toNumbers(items(text, "/"), field, asSides);
      return sides.length === 1 ? sides[0] : sides;
    },
    write: eachNumber(asSides),
  },
  curve: {
    read(text, field) {
      const points = pairsIn(text);
      const tenors = points.map(([tenor]) => maturityIn(tenor));
      const withTenors = (texts) => asList(texts.map((spread, at) => `${tenors[at]} ${spread}`));
      const levels = points.map(([, spread]) => spread);
      return Object.fromEntries(toNumbers(levels, field, withTenors).map((spread, at) => [tenors[at], spread]));
    },
    write: inPairs,
  },
  date: { read: (text) => dateIn(text), write: String },
  dates: { read: (text) => items(text, /;|(?<=\d{4}\S*),/).map((each) => dateIn(each)), write: asList },
  maturity: { read: maturityIn, write: String },
  maturities: { read: (text) => items(text, /;|,\s+/).map(maturityIn), write: asList },
  text: { read: (text) => text, write: String },
  json: { read: (text) => JSON.parse(text), write: (value) => JSON.stringify(value) },
  labels: { read: (text) => items(text, ";"), write: asList },
  defaults: {
    read: (text) => items(text, ";").map((item) => defaultIn(item, text)),
    write: (defaults) =>
      asList(defaults.map(({ name, recovery }) => (recovery == null ? name : `${name} at ${plain(100 * recovery)}%`))),
  },
  fx: {
    read: (text) =>
      Object.fromEntries(pairsIn(text).map(([code, rate]) => [code.toUpperCase(), numberIn(rate).number])),
    write: inPairs,
  },
  // #3 is the name at position 3.
  names: {
    read: (text) => items(text, ";").map((item) => (/^#\d+$/.test(item) ? Number(item.slice(1)) : item)),
    write: (names) => asList(names.map((name) => (typeof name === "number" ? `#${name}` : name))),
  },
};

const typeOf = (field) => TYPES[field.dataset.type ?? "number"];
const lastStep = (field) => field.name.split("/").at(-1);

/** What each field was last given. Until it is edited it answers with that, so no digit is lost on the way. */
const written = new WeakMap();

function isAsWritten(field) {
  const given = written.get(field);
  return given?.value != null && given.text === field.value && given.step === lastStep(field);
}

/** The field's value, or undefined if it is empty. Throws Unclear. */
export function readField(field) {
  if (isAsWritten(field)) return written.get(field).value;
  const text = field.value.trim();
  if (!text && field.required) throw new Unclear("A value is needed");
  return text ? typeOf(field).read(text, field) : undefined;
}

export function writeField(field, value) {
  setText(field, value == null ? "" : typeOf(field).write(value, field));
  written.set(field, { value, text: field.value, step: lastStep(field) });
}

/** Writes the field as it was understood, so that a reading of 1,000 or 28/3/25 is there to see. Throws Unclear. */
export function restateField(field) {
  if (field.matches("input") && field.value.trim() && !isAsWritten(field)) writeField(field, readField(field));
}

/** As if the user had typed the text, and left the field. */
export function typeInto(field, text) {
  field.value = text;
  field.focus();
  for (const type of ["input", "change"]) field.dispatchEvent(new Event(type, { bubbles: true }));
}

/** An empty field shows what the files or the previous mark give it. `values` has one for each pool. */
export function showInherited(field, values) {
  field.dataset.hint ??= field.placeholder;
  const texts = new Set(values.map((value) => (value == null ? "" : typeOf(field).write(value, field))));
  const text = texts.size > 1 ? "by pool" : [...texts][0];
  field.placeholder = text || field.dataset.hint;
  field.classList.toggle("inherited", Boolean(text));
}

function setText(field, text) {
  field.value = text;
  if (field.selectedIndex !== -1) return;
  if (text.startsWith("[")) field.add(new Option(text, text, false, true));
  else field.selectedIndex = 0; // a default, spelt out
}

export const saveField = (field) => ({ text: field.value, given: written.get(field) });

export function restoreField(field, { text = "", given } = {}) {
  setText(field, text);
  written.set(field, given);
}
