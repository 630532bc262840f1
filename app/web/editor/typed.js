// Numbers and dates as people type them.

import { plain } from "../figures.js";

/** Text that cannot be read, or that has several readings. `choices` are texts to offer in its place. */
export class Unclear extends Error {
  constructor(detail, choices = []) {
    super(detail);
    this.choices = choices;
  }
}

/** For each unit of a field: the suffixes that it understands, and how many of the unit each is. */
const SUFFIXES = {
  "%": { "%": 1, pts: 1, bp: 0.01, bps: 0.01 },
  bp: { "%": 100, bp: 1, bps: 1 },
  million: { k: 1e-3, m: 1, mm: 1, mn: 1, million: 1, bn: 1e3 },
  count: { k: 1e3, m: 1e6, bn: 1e9 },
};
const HAS_DECIMAL_COMMA = (1.5).toLocaleString().includes(",");

/** The number in the field's unit, and whether the text states a unit of its own. */
export function numberIn(text, unit) {
  const tidy = text.normalize("NFKC").replace(/[−–]/g, "-").toLowerCase();
  const [, digits, suffix] = tidy.match(/^(.*?)\s*(%|[a-z]*)$/s);
  const factor = suffix ? SUFFIXES[unit]?.[suffix] : 1;
  const bare = withDecimalPoint(digits, unit);
  const number = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/.test(bare) ? bare * factor : NaN;
  if (!Number.isFinite(number)) throw new Unclear(`“${text}” is not a number`);
  return { number: factor === 1 ? number : Number(plain(number, 15)), statesUnit: Boolean(suffix) };
}

function withDecimalPoint(digits, unit) {
  const grouped = digits.match(/^([-+]?[1-9]\d{0,2}([,.'’ ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?$/);
  const asDecimal = digits.replace(",", ".");
  if (!grouped) return asDecimal;
  const asThousands = `${grouped[1].replaceAll(grouped[2], "")}${grouped[3] ? `.${grouped[3]}` : ""}`;
  if (!/^[-+]?\d+[.,]\d+$/.test(digits) || unit === "count") return asThousands;

  // One mark before three digits. Only basis points and notionals run into the thousands.
  if (grouped[2] === "." || !["bp", "million"].includes(unit)) return asDecimal;
  if (!HAS_DECIMAL_COMMA || digits.endsWith("000")) return asThousands;
  throw new Unclear("The comma could mean either", [asThousands, asDecimal]);
}

// English, German, French, Spanish, Italian and Dutch, by their first letters.
const MONTHS =
  "jan|jän|ene|gen feb|f[eé]v m[aä]r|mrz|mrt apr|avr|abr ma[yig]|mei jun|juin|giu jul|juil|lug aug|ao[uû]|ago sep|set o[ckt]t nov d[eé][cz]|dic"
    .split(" ")
    .map((starts) => new RegExp(`^(${starts})`));

/** As the readers of files have it: tests/typed_dates.py holds both to one table. */
function isoDate(year, month, day) {
  const monthNumber = Number(month) || MONTHS.findIndex((starts) => starts.test(month)) + 1;
  const fullYear = { 2: year >= "90" ? 1900 : 2000, 4: 0 }[year.length] + Number(year);
  const date = new Date(Date.UTC(fullYear, monthNumber - 1, Number(day)));
  const exists = date.getUTCMonth() === monthNumber - 1 && date.getUTCDate() === Number(day);
  return exists && fullYear >= 1990 && fullYear <= 2150 ? date.toISOString().slice(0, 10) : null;
}

function dateReadings(text) {
  const tidy = text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[ t,]+\d{1,2}:\d\d.*/, "")
    .replace(/^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /, "");
  const spaced = tidy.replace(/^(\d{4})(\d\d)(\d\d)$/, "$1 $2 $3").replace(/(?<=\d)(st|nd|rd|th)\b|[年月日]/g, " ");
  const parts = spaced.match(/\d+|\p{L}+/gu) ?? [];
  if (parts.length !== 3) return [];
  const [first, second, third] = parts;
  if (/^\d{4}$/.test(first)) return [isoDate(first, second, third)];
  if (Number.isNaN(Number(first))) return [isoDate(third, first, second)];
  // No country that writes dates with points puts the month first.
  const dayFirst = isoDate(third, second, first);
  return dayFirst && tidy.includes(".") ? [dayFirst] : [dayFirst, isoDate(third, first, second)];
}

export function dateIn(text, wanted = "a date such as 2025-03-28") {
  const dates = [...new Set(dateReadings(text))].filter(Boolean);
  if (dates.length === 1) return dates[0];
  throw new Unclear(dates.length ? "The day or the month could come first" : `“${text}” is not ${wanted}`, dates);
}

/** A tenor such as 5Y, or a date. Dec-27 is the twentieth, on which standard contracts end. */
export function maturityIn(text) {
  const tenor = text.match(/^(?:(\d{1,3}(?:\.\d+)?)\s*(?:y|yrs?|years?|$))?\s*(?:(\d{1,3})\s*(?:m|mo|months?))?$/i);
  const months = tenor ? 12 * (tenor[1] ?? 0) + Number(tenor[2] ?? 0) : 0;
  if (months && Number.isInteger(months)) return months % 12 ? `${months}M` : `${months / 12}Y`;
  const isStandard = /^(mar|jun|sep|dec)[a-z]*\W*(\d\d|\d{4})$/i.test(text);
  return dateIn(isStandard ? `20 ${text}` : text, "a tenor such as 5Y, or a date");
}
