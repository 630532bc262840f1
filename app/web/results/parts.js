// What the cards of a result share.

import { bullets, element } from "../dom.js";
import { span } from "../figures.js";

export const KINDS = { pricing: "Pricing", risk: "Risk", calibration: "Calibration", mark: "Mark" };

// Mid-tones, which show on the light page and on the dark.
const COLOURS = ["#e08a1e", "#2f7de1", "#1fa888", "#a565d1", "#d6524f", "#3bb3d6", "#9a8f2a", "#7c8798"];

export const colourOf = (index) => COLOURS[index % COLOURS.length];
export const badge = (text, style = "") => element("span", { class: `badge ${style}` }, text);
export const caption = (text) => element("p", { class: "caption" }, text);
export const figure = (title, content) => element("figure", {}, element("figcaption", {}, title), content);
export const figures = (...content) => element("div", { class: "plots" }, content);

export function trancheLabel(tranche, index) {
  const swatch = element("span", { class: "swatch" });
  swatch.style.background = colourOf(index);
  return [swatch, span(tranche)];
}

export function card(title, hint, content, control = null) {
  const header = element("header", {}, element("h2", {}, title), element("span", { class: "muted" }, hint), control);
  return element("section", { class: "card", "aria-label": title }, header, content);
}

/** A row of large figures, from [title, figure] pairs. */
export function headlines(pairs) {
  const one = ([title, value]) => element("div", {}, element("dt", {}, title), element("dd", {}, value));
  return element("dl", { class: "headlines" }, pairs.map(one));
}

const ABOUT_THE_FIT = "poor_fit fit_at_edge loose_fit index_conflict quotes_conflict no_implied_rho no_base_rho".split(
  " ",
);

/** The warnings about a fit, which show beside it, or all the others. */
export function warningList({ warnings }, { aboutTheFit }) {
  const own = warnings.filter(({ code }) => ABOUT_THE_FIT.includes(code) === aboutTheFit);
  return bullets(
    own.map(({ message }) => message),
    "notice warn",
  );
}

export const nameLabel = (request, index) =>
  request.portfolio.names?.[index].name || (request.portfolio.names ? `#${index}` : "each name");
