// The correlations that each quote implies by itself.

import { table } from "../dom.js";
import { ABSENT, fixed, inWords, plain, plusMinus, span } from "../figures.js";
import { card, colourOf, trancheLabel } from "./parts.js";
import { axis, line, plot, pointTexts } from "./plots.js";

function implied({ implied_rho: roots, implied_rho_error: errors }) {
  if (!roots) return ABSENT;
  return roots.length ? roots.flatMap((root, at) => [at ? " or " : "", plusMinus(root, errors?.[at], 100)]) : "none";
}

export function correlationCard({ model, tranches }) {
  const quoted = tranches.filter((tranche) => tranche.misfit != null).sort((one, other) => one.detach - other.detach);
  if (!quoted.some((tranche) => tranche.implied_rho)) return null;
  const point = (title, tranche, rho, error) => ({
    x: `${plain(100 * tranche.detach)}%`,
    y: 100 * rho,
    text: `${span(tranche)}, ${title}: ${inWords(rho, error, 100)}%`,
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
  const rows = quoted.map((tranche) => [
    trancheLabel(tranche, tranches.indexOf(tranche)),
    implied(tranche),
    plusMinus(tranche.base_rho, tranche.base_rho_error, 100),
  ]);
  return card("Base correlation", "in this model, not the Gaussian copula’s", [
    table("Correlations by quote", ["Tranche", "Implied ρ, %", "Base ρ, %"], rows),
    plot("Base correlation curve", describe, "high"),
  ]);
}
