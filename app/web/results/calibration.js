// The best fit, its misfit, and the correlations that each quote implies.

import { element, table } from "../dom.js";
import { adoptModel } from "../editor/editor.js";
import { ABSENT, fixed, plain, plusMinus, rounded, span } from "../figures.js";
import { card, colourOf, trancheLabel, warningList } from "./parts.js";
import { axis, line, plot, pointTexts } from "./plots.js";

export const calibrationCards = (result, request) => [fitCard(result, request), correlationCard(result)];

function fitCard(result, request) {
  const { model, fit, tranches } = result;
  const headline = (title, value) =>
    element("div", {}, element("span", { class: "muted" }, title), element("strong", {}, value));
  const summary = element(
    "div",
    { class: "fit" },
    headline("Correlation, %", plusMinus(model.rho, fit.rho_error, 100)),
    fit.volatility_error != null && headline("Volatility, %", plusMinus(model.volatility, fit.volatility_error, 100)),
    headline("RMS misfit, % upfront", fixed(100 * fit.rms_misfit, 2)),
    element("button", { type: "button", click: () => adoptModel(model) }, "Use this fit"),
  );
  const rows = tranches.flatMap((tranche, index) => {
    const { quote } = request.tranches[index];
    if (!quote) return [];
    const quoted = quote.upfront == null ? `${plain(quote.spread_bp)} bp` : `${plain(100 * quote.upfront)}%`;
    const misfit = plusMinus(tranche.misfit, tranche.misfit_error, 100);
    return [
      [
        trancheLabel(tranche, index),
        quoted,
        misfit,
        implied(tranche),
        plusMinus(tranche.base_rho, tranche.base_rho_error, 100),
      ],
    ];
  });
  const headings = ["Tranche", "Quote", "Model less quote, % upfront", "Implied ρ, %", "Base ρ, %"];
  const content = [summary, table("Fit to quotes", headings, rows), warningList(result, { aboutTheFit: true })];
  return card("Best fit", "one correlation for all tranches", content);
}

function implied({ implied_rho: roots, implied_rho_error: errors }) {
  if (!roots) return ABSENT;
  return roots.length ? roots.flatMap((root, at) => [at ? " or " : "", plusMinus(root, errors?.[at], 100)]) : "none";
}

function correlationCard({ model, tranches }) {
  const quoted = tranches.filter((tranche) => tranche.misfit != null).sort((one, other) => one.detach - other.detach);
  if (!quoted.some((tranche) => tranche.base_rho != null || tranche.implied_rho?.length)) return null;
  const point = (title, tranche, rho, error) => ({
    x: `${plain(100 * tranche.detach)}%`,
    y: 100 * rho,
    text: `${span(tranche)}, ${title}: ${rounded(100 * rho, 100 * (error ?? 0)).join(" ± ")}%`,
  });
  const describe = () => {
    const base = quoted
      .filter((each) => each.base_rho != null)
      .map((each) => point("base ρ", each, each.base_rho, each.base_rho_error));
    const roots = quoted.flatMap((each) =>
      (each.implied_rho ?? []).map((rho, at) => point("implied ρ", each, rho, each.implied_rho_error?.[at])),
    );
    const best = quoted.map((each) => ({
      ...point("", each, model.rho),
      text: `Best fit: ${fixed(100 * model.rho, 2)}%`,
    }));
    return {
      type: "line",
      data: {
        labels: [...new Set(best.map(({ x }) => x))],
        datasets: [
          line("Base", base, colourOf(1), { pointRadius: 4 }),
          line("Implied", roots, colourOf(0), { showLine: false, pointRadius: 6, pointStyle: "rectRot" }),
          line("Best fit", best, colourOf(7), { pointRadius: 0, borderWidth: 1.5 }),
        ],
      },
      options: {
        plugins: { tooltip: pointTexts },
        scales: { x: axis("Detachment", { offset: true }), y: axis("ρ, %", { min: 0, max: 100 }) },
      },
    };
  };
  return card(
    "Base correlation",
    "in this model, not the Gaussian copula’s",
    plot("Base correlation curve", describe, "high"),
  );
}
