// The buttons in a report, which take a job back to the form.

import { button } from "../dom.js";
import { addScenario, adoptModel, asRequested, loadRequest, runStandardScenarios } from "../editor/editor.js";
import { markTitle } from "../naming.js";

/** Returns a function that gives the buttons for a section's heading or for a table, if it has any. */
export const controlsFor = (job) => (block) => {
  const { kind, request, result } = job;
  if (block.fit != null) {
    const fit = result.fits[block.fit];
    const title = [markTitle(request), fit.pool].filter(Boolean).join(": ");
    const origin = { title, change: "Took the mark’s fit", fittedMaturity: fit.model.skew ? "" : fit.maturity };
    const price = () => loadRequest("pricing", pricingOn(fit, request), origin);
    return button("Price on this fit", price);
  }
  if (block.kind !== "heading" || block.is_pool) return null;
  if (kind === "calibration" && block.title === "Best fit")
    return button("Use this fit", () => adoptModel(asRequested(result.model)));
  if (block.title !== "Scenarios") return null;
  return [
    !request.stress && button("Run the standard set", () => runStandardScenarios(job)),
    button("Add a scenario", () => addScenario(job)),
  ];
};

/** The request that reprices a fit's quotes: a start for other tranches, or for their risk. */
function pricingOn({ model, maturity, settings, tranches, pool, fit }, mark) {
  const own = Object.entries(mark.pools?.find(({ name }) => name === pool) ?? {}).filter(([, value]) => value != null);
  const { portfolio, rate, valuation_date, holidays } = { ...mark, ...Object.fromEntries(own) };
  // A joint fit has no parameters of its own. Calibrate then fits those that a mark by maturity would.
  const fitted = new Set(fit.parameters.map(({ name }) => name.match(/^\w+/)[0]));
  return {
    model: asRequested(model),
    portfolio: { ...portfolio, pool_size: settings.pool_size },
    rate,
    schedule: { valuation_date, maturity, holidays },
    tranches: tranches.map(({ attach, detach, coupon_bp, quote }) => ({ attach, detach, coupon_bp, quote })),
    fit: fitted.size
      ? [...fitted]
      : ["rho", "jumps", ...(tranches.some(({ detach }) => detach === 1) ? ["basis"] : [])],
    implied_correlations: false,
    copula: mark.copula,
  };
}
