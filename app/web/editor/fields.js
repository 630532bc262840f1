// One form field's text, to and from its value in a request.

import { plain } from "../figures.js";

/** A field that cannot be read, in the form of the service's own faults. */
export class FieldFault extends Error {
  constructor(field, detail) {
    super(detail);
    this.pointer = field.name;
    this.detail = detail;
  }
}

export const scaleOf = (field) => Number(field.dataset.scale ?? 1);

function toNumber(text, field) {
  const typed = text
    .normalize("NFKC")
    .replace("−", "-")
    .replace(scaleOf(field) === 100 ? /\s*%$/ : /$/, "");
  if (/^[-+]?[1-9]\d{0,2},\d{3}$/.test(typed)) {
    throw new FieldFault(
      field,
      `Write ${typed.replace(",", "")} or ${typed.replace(",", ".")}: a comma could mean either`,
    );
  }
  const number = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(typed) ? Number(typed.replace(",", ".")) : NaN;
  if (!Number.isFinite(number)) throw new FieldFault(field, `“${text}” is not a number`);
  return scaleOf(field) === 1 ? number : Number(plain(number / scaleOf(field), 15));
}

function fromNumber(value, field) {
  return typeof value === "number" && scaleOf(field) !== 1 ? plain(value * scaleOf(field), 15) : String(value);
}

const items = (text, separator) =>
  text
    .split(separator)
    .map((item) => item.trim())
    .filter(Boolean);

const TYPES = {
  number: { read: toNumber, write: fromNumber },
  text: { read: (text) => text, write: String },
  json: { read: (text) => JSON.parse(text), write: (value) => JSON.stringify(value.toSorted?.() ?? value) },
  numbers: {
    read: (text, field) => items(text, /;|,?\s+/).map((item) => toNumber(item, field)),
    write: (values, field) =>
      [values]
        .flat()
        .map((value) => fromNumber(value, field))
        .join("; "),
  },
  // #3 is the name at position 3.
  names: {
    read: (text) => items(text, ";").map((item) => (/^#\d+$/.test(item) ? Number(item.slice(1)) : item)),
    write: (names) =>
      [names]
        .flat()
        .map((name) => (typeof name === "number" ? `#${name}` : name))
        .join("; "),
  },
};

const typeOf = (field) => TYPES[field.dataset.type ?? "number"];

/** What each field was last given. Until it is edited it answers with that, so no digit is lost on the way. */
const written = new WeakMap();

/** The field's value, or undefined if it is empty. Throws a FieldFault. */
export function readField(field) {
  const given = written.get(field);
  if (given?.value != null && given.text === field.value && given.name === lastStep(field)) return given.value;
  const text = field.value.trim();
  if (!text && field.required) throw new FieldFault(field, "A value is needed");
  return text ? typeOf(field).read(text, field) : undefined;
}

export function writeField(field, value) {
  field.value = value == null ? "" : typeOf(field).write(value, field);
  if (field.selectedIndex === -1) field.selectedIndex = 0; // a default, spelt out
  written.set(field, { value, text: field.value, name: lastStep(field) });
}

const lastStep = (field) => field.name.split("/").at(-1);
