// Numbers for people: no more digits than their error supports.

import { element } from "./dom.js";

export const ABSENT = "–";
const MOST_DECIMALS = 7;

export function fixed(number, decimals) {
  const places = Math.max(decimals, 0);
  const step = 10 ** Math.max(-decimals, 0);
  const rounded = decimals < 0 ? Math.round(number / step) * step : number;
  const digits = { minimumFractionDigits: places, maximumFractionDigits: places, signDisplay: "negative" };
  return rounded.toLocaleString("en-US", digits);
}

/** Without the noise that scaling leaves in a binary fraction. */
export const plain = (number, digits = 12) => String(Number(number.toPrecision(digits)));

/** The error to two digits, and the value to the same place. */
export function rounded(value, error) {
  if (error === 0) return [Math.abs(value) < 1e6 ? plain(value, MOST_DECIMALS) : fixed(value, 0), "0"];
  const decimals = 1 - Number(error.toExponential(1).split("e")[1]);
  if (decimals <= MOST_DECIMALS) return [fixed(value, decimals), fixed(error, decimals)];
  const tiny = value !== 0 && Math.abs(value) < 1e-5;
  return [tiny ? value.toExponential(1) : fixed(value, MOST_DECIMALS), error.toExponential(1)];
}

export function plusMinus(value, error, scale = 1, unit = "") {
  if (value == null) return ABSENT;
  const [shown, margin] = rounded(value * scale, (error ?? 0) * scale);
  return element("span", {}, shown + unit, element("span", { class: "error" }, ` ± ${margin}`));
}

/** The same as plain text, for a plot. */
export const inWords = (value, error, scale = 1) => rounded(value * scale, (error ?? 0) * scale).join(" ± ");

export const withError = (estimate, scale, unit) => plusMinus(estimate?.value, estimate?.rmse, scale, unit);

export const span = (tranche) => `${plain(tranche.attach * 100)}–${plain(tranche.detach * 100)}%`;

export const counted = (count, noun) => `${fixed(count, 0)} ${noun}${count === 1 ? "" : "s"}`;

export const listed = (words) => new Intl.ListFormat("en-GB").format(words);

/** A quote as the market states it: an upfront, a spread or a price, with one side or two. */
export function quoted({ upfront, spread_bp, price }) {
  const sides = (level, scale) => [level].flat().map((side) => plain(scale * side, 8));
  if (upfront != null) return `${sides(upfront, 100).join(" / ")}%`;
  return spread_bp == null ? `price ${plain(price)}` : `${sides(spread_bp, 1).join(" / ")} bp`;
}

export const when = (job) => new Date(job.created_at).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
