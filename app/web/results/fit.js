// A fit: the model against the market for each quote, and the parameters that were found.

import { button, disclosure, element, table } from "../dom.js";
import { ABSENT, fixed, plain, plusMinus, quoted, withError } from "../figures.js";
import { badge, caption, card, trancheLabel, warningList } from "./parts.js";

/** The gauge's ends, in widths. */
const REACH = 3;
const LABELS = {
  rho: ["Correlation ρ, %", 100],
  volatility: ["Volatility, %", 100],
  mu: ["Drift μ", 1],
  basis: ["Basis", 1],
};

/** `quotes` has each tranche's. `use` is the title and the action of the card's button. */
export function fitCard(result, quotes, title, use) {
  const { fit, tranches } = result;
  const rows = tranches.flatMap((tranche, index) => (quotes[index] ? [quoteRow(tranche, index, quotes[index])] : []));
  const headings = ["Tranche", "Market", "Model", "Misfit, widths", "Misfit, % upfront", "Quoted as"];
  const misses = tranches.filter((tranche) => tranche.within_bid_ask === false).length;
  const verdict = misses
    ? badge(`misses ${misses} of ${rows.length} quotes`, "missed")
    : badge("fits every quote", "succeeded");
  const content = [
    table(title, headings, rows, { style: "fit" }),
    warningList(result, { aboutTheFit: true }),
    disclosure(modelInWords(result.model), () => parameterTable(result)),
  ];
  return card(
    title,
    fit.within_bid_ask != null && verdict,
    content,
    element("div", { class: "tools" }, button(...use)),
  );
}

function quoteRow(tranche, index, quote) {
  const isUpfront = quote.upfront != null;
  return [
    trancheLabel(tranche, index),
    quoted(quote),
    isUpfront ? withError(tranche.upfront, 100, "%") : withError(tranche.par_spread_bp, 1, " bp"),
    tranche.width ? gauge(tranche.misfit / tranche.width, tranche.within_bid_ask) : ABSENT,
    plusMinus(tranche.misfit, tranche.misfit_error, 100),
    isUpfront ? `upfront at ${plain(tranche.coupon_bp)} bp` : "spread",
  ];
}

function gauge(widths, isWithin) {
  const dot = element("span");
  dot.style.left = `${50 + (50 * Math.max(-REACH, Math.min(REACH, widths))) / REACH}%`;
  const title = "The band is the bid and ask, or a default width where the quote has one side";
  return [fixed(widths, 2), element("span", { class: `gauge ${isWithin ? "" : "outside"}`, title }, dot)];
}

export function modelInWords({ rho, jumps, basis }) {
  const jump = ({ intensity, mean_size }) => `${plain(intensity, 3)} a year of size ${plain(mean_size, 3)}`;
  const words = [
    `ρ = ${plain(100 * rho, 4)}%`,
    jumps?.length && `jumps ${jumps.map(jump).join(" and ")}`,
    basis && basis !== 1 && `basis ${plain(basis, 4)}`,
  ];
  return words.filter(Boolean).join(" · ");
}

/** The title and the scale of a parameter, which is named as in a fit's result. */
function labelOf(name) {
  const jump = name.match(/^jumps\[(\d+)\]\.(.+)/);
  if (jump) return [`Jump ${Number(jump[1]) + 1}, ${jump[2] === "intensity" ? "a year" : "mean size"}`, 1];
  return LABELS[name];
}

/** A model's parameters as {title, value}, in the form's units. */
export function parametersIn({ rho, volatility, mu, jumps, basis = 1 }) {
  const ofJumps = (jumps ?? []).flatMap((jump, at) =>
    ["intensity", "mean_size"].map((name) => [`jumps[${at}].${name}`, jump[name]]),
  );
  const given = [...Object.entries({ rho, volatility, mu }), ...ofJumps, ["basis", basis]].filter(
    ([, value]) => value != null,
  );
  return given.map(([name, value]) => {
    const [title, scale] = labelOf(name);
    return { title, value: scale * value };
  });
}

function parameterTable({ model, fit }) {
  // Results of format 1 have no list of parameters.
  const listed = ["rho", "volatility"].map((name) => ({ name, value: model[name], error: fit[`${name}_error`] }));
  const fitted = fit.parameters.length ? fit.parameters : listed.filter(({ error }) => error != null);
  const rows = fitted.map(({ name, value, error, low, high }) => {
    const [title, scale] = labelOf(name);
    const range = low == null ? ABSENT : `${plain(scale * low, 3)} to ${plain(scale * high, 3)}`;
    return [title, plusMinus(value, error, scale), range];
  });
  const widths = "A width is half the bid-ask, or else 0.25% of upfront or 2% of a spread.";
  return element(
    "div",
    {},
    table("Fitted parameters", ["Parameter", "Best fit", "Range that the quotes allow"], rows),
    caption(`The root-mean-square misfit is ${fixed(100 * fit.rms_misfit, 2)}% upfront. ${widths}`),
  );
}
