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

export function plusMinus(value, error, scale = 1) {
  if (value == null) return ABSENT;
  const [shown, margin] = rounded(value * scale, (error ?? 0) * scale);
  return element("span", {}, shown, element("span", { class: "error" }, ` ± ${margin}`));
}

export const withError = (estimate, scale = 1) => plusMinus(estimate?.value, estimate?.rmse, scale);

export const span = (tranche) => `${plain(tranche.attach * 100)}–${plain(tranche.detach * 100)}%`;
