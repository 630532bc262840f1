// What the cards of a result share.

import { element } from "../dom.js";
import { span } from "../figures.js";

// Mid-tones, which show on the light page and on the dark.
const COLOURS = ["#e08a1e", "#2f7de1", "#1fa888", "#a565d1", "#d6524f", "#3bb3d6", "#9a8f2a", "#7c8798"];

export const colourOf = (index) => COLOURS[index % COLOURS.length];

export function trancheLabel(tranche, index) {
  const swatch = element("span", { class: "swatch" });
  swatch.style.background = colourOf(index);
  return [swatch, span(tranche)];
}

export function card(title, hint, content, control = null) {
  const header = element("header", {}, element("h2", {}, title), element("span", { class: "muted" }, hint), control);
  return element("section", { class: "card", "aria-label": title }, header, content);
}

const ABOUT_THE_FIT = ["poor_fit", "fit_at_edge", "loose_fit", "no_implied_rho", "no_base_rho"];

/** The warnings about a calibration's fit, or all the others. */
export function warningList({ warnings }, { aboutTheFit }) {
  const own = warnings.filter(({ code }) => ABOUT_THE_FIT.includes(code) === aboutTheFit);
  return (
    own.length > 0 &&
    element(
      "ul",
      { class: "notice warn" },
      own.map(({ message }) => element("li", {}, message)),
    )
  );
}

export const nameLabel = (request, index) =>
  request.portfolio.names?.[index].name || (request.portfolio.names ? `#${index}` : "each name");
