// Prices, amounts, expected losses and the pool's curve.

import { disclosure, table } from "../dom.js";
import { ABSENT, fixed, inWords, plain, plusMinus, span, withError } from "../figures.js";
import { card, colourOf, figure, figures, trancheLabel } from "./parts.js";
import { axis, line, plot, pointTexts } from "./plots.js";

export function priceTable(label, tranches) {
  const headings = ["Tranche", "Coupon, bp", "Par spread, bp", "Upfront, %", "Protection leg, %", "Annuity, years"];
  const rows = tranches.map((tranche, index) => [
    trancheLabel(tranche, index),
    plain(tranche.coupon_bp),
    withError(tranche.par_spread_bp),
    withError(tranche.upfront, 100),
    withError(tranche.protection_leg, 100),
    withError(tranche.annuity),
  ]);
  return table(label, headings, rows, { style: "prices" });
}

/** In currency where a tranche has a notional, and otherwise per 100. */
export function settlementCard({ tranches }) {
  if (!tranches.some((tranche) => tranche.amounts || tranche.cash != null)) return null;
  const rows = tranches.map((tranche, index) => {
    const [figures, scale] = tranche.amounts ? [tranche.amounts, 1] : [tranche, 100];
    return [
      trancheLabel(tranche, index),
      tranche.amounts ? fixed(tranche.amounts.remaining_notional, 0) : "per 100",
      withError(figures.upfront, scale),
      figures.accrued == null ? ABSENT : fixed(figures.accrued * scale, tranche.amounts ? 2 : 4),
      plusMinus(figures.cash, figures.upfront.rmse, scale),
    ];
  });
  const amounts = table("Settlement", ["Tranche", "Notional", "Clean upfront", "Accrued", "Cash"], rows);
  return card("Settlement", "positive: the buyer pays", amounts);
}

/** Where spreads are quoted at several maturities, the model runs on a clock that reprices them. */
export function curveCard({ portfolio: { curve } }) {
  if (!curve) return null;
  const rows = curve.map((point) => [
    point.tenor,
    ...[point.spread_bp, point.model_spread_bp, point.time, point.model_time].map((each) => fixed(each, 2)),
  ]);
  const headings = ["Maturity", "Market, bp", "Model, bp", "Years", "Years on the clock"];
  return card(
    "The pool’s curve",
    "and the model’s clock, which reprices it",
    table("The pool’s curve", headings, rows),
  );
}

export function lossCard(result) {
  const { tranches, schedule, portfolio } = result;
  const points = (label, losses, errors) => [
    { x: 0, y: 0, text: `${label}: today` },
    ...schedule.times.map((x, period) => ({
      x,
      y: 100 * losses[period],
      text: `${label}: ${inWords(losses[period], errors[period], 100)}% at ${fixed(x, 2)} years`,
    })),
  ];
  const chart = (datasets) => ({
    type: "line",
    data: { datasets },
    options: {
      interaction: { mode: "nearest", intersect: false },
      plugins: { tooltip: pointTexts },
      scales: {
        x: axis("Years", { type: "linear", max: schedule.times.at(-1), ticks: { includeBounds: false } }),
        y: { min: 0 },
      },
    },
  });
  const byTranche = () =>
    chart(
      tranches.map((tranche, index) =>
        line(
          span(tranche),
          points(span(tranche), tranche.expected_loss, tranche.expected_loss_error),
          colourOf(index),
          { pointRadius: 0 },
        ),
      ),
    );
  const exact = points("Closed form", portfolio.exact_expected_loss, []);
  const ofPool = () =>
    chart([
      line("Simulated", points("Simulated", portfolio.expected_loss, portfolio.expected_loss_error), colourOf(1), {
        showLine: false,
      }),
      line("Closed form", exact, colourOf(7), { pointRadius: 0, borderWidth: 1.5 }),
    ]);
  const overTime = (title, describe) => figure(title, plot(`Expected loss: ${title}`, describe));
  return card("Expected loss", "over time", [
    figures(overTime("By tranche, % of its notional", byTranche), overTime("The pool, % of its notional", ofPool)),
    disclosure("Legs by period", () => periodTable(result)),
  ]);
}

function periodTable({ tranches, schedule }) {
  const headings = [
    "Tranche",
    "Payment",
    "Accrual",
    "Discount",
    "Expected loss, %",
    "Outstanding, %",
    "Protection, %",
    "Annuity",
  ];
  const rows = tranches.flatMap((tranche, index) =>
    tranche.periods.map((period, at) => [
      trancheLabel(tranche, index),
      schedule.payment_dates?.[at] ?? fixed(schedule.times[at], 2),
      fixed(schedule.accrual_fractions[at], 5),
      fixed(schedule.discount_factors[at], 5),
      plusMinus(tranche.expected_loss[at], tranche.expected_loss_error[at], 100),
      fixed(100 * period.expected_notional, 3),
      fixed(100 * period.protection, 4),
      fixed(period.annuity, 5),
    ]),
  );
  return table("Legs by period", headings, rows, { style: "tall" });
}
