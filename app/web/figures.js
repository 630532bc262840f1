// Numbers and words about the inputs. The service rounds the results.

export const ABSENT = "–";

export const fixed = (number, decimals) =>
  number.toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });

/** Without the noise that scaling leaves in a binary fraction. */
export const plain = (number, digits = 12) => String(Number(number.toPrecision(digits)));

export const span = (tranche) => `${plain(tranche.attach * 100)}–${plain(tranche.detach * 100)}%`;

export const counted = (count, noun) => `${fixed(count, 0)} ${noun}${count === 1 ? "" : "s"}`;

export const listed = (words) => new Intl.ListFormat("en-GB").format(words);

/** A quote as the market states it: an upfront, a spread, a price or a base correlation, with one side or two. */
export function quoted({ upfront, spread_bp, price, base_correlation }) {
  const sides = (level, scale) => [level].flat().map((side) => plain(scale * side, 8));
  if (base_correlation != null) return `${sides(base_correlation, 100)}% base`;
  if (upfront != null) return `${sides(upfront, 100).join(" / ")}%`;
  return spread_bp == null ? `price ${plain(price)}` : `${sides(spread_bp, 1).join(" / ")} bp`;
}
