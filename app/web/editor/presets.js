// Requests to start from. The names are invented. The quotes are the market's, and docs/validation.md has their sources.

const SECTORS = "Auto Bank Chemicals Energy Food Insurance Media Mining Retail Telecom Transport Utility".split(" ");
const INDEX_SIZE = 125;

/** Spreads at even quantiles of a log-logistic law, dealt out over the sectors. */
function inventedNames(medianBp, dispersion) {
  return Array.from({ length: INDEX_SIZE }, (_, index) => {
    const quantile = (((index * 47 + 60) % INDEX_SIZE) + 0.5) / INDEX_SIZE;
    const number = String(Math.floor(index / SECTORS.length) + 1).padStart(2, "0");
    const spread = medianBp * (quantile / (1 - quantile)) ** dispersion;
    return { name: `${SECTORS[index % SECTORS.length]} ${number}`, spread_bp: Number(spread.toFixed(1)) };
  });
}

/** A day of iTraxx Europe. `model` is what Calibrate finds, rounded, so that Price agrees with the quotes. */
function itraxx({ date, maturity, rate, names, indexBp, couponBp, points, quotes, model }) {
  return {
    model: { volatility: 0.2, ...model },
    portfolio: { names, recovery: 0.4, pool_size: INDEX_SIZE, index: [{ maturity, spread_bp: indexBp }] },
    rate,
    schedule: { valuation_date: date, maturity },
    tranches: quotes.map((quote, at) => ({
      attach: points[at],
      detach: points[at + 1],
      coupon_bp: couponBp,
      notional: 1e7,
      quote,
    })),
    // Only quotes that span the pool determine the basis.
    fit: points.at(-1) === 1 ? ["rho", "jumps", "basis"] : ["rho", "jumps"],
    implied_correlations: false,
  };
}

/** By task, then by title. */
export const PRESETS = {
  mark: { Empty: {} },
  price: {
    "iTraxx 2025": itraxx({
      date: "2025-03-28",
      maturity: "2029-12-20",
      rate: 0.023,
      names: inventedNames(55, 0.28),
      indexBp: 58,
      couponBp: 100,
      points: [0, 0.03, 0.06, 0.12, 1],
      quotes: [{ upfront: 0.28438 }, { upfront: 0.04531 }, { spread_bp: 106.32 }, { spread_bp: 27.44 }],
      model: { rho: 0.225, jumps: [{ intensity: 0.0184, mean_size: 3.56 }], basis: 1.008 },
    }),
    "iTraxx 2007": itraxx({
      date: "2007-10-23",
      maturity: "5Y",
      rate: 0.044,
      names: inventedNames(31, 0.3),
      indexBp: 36.45,
      couponBp: 500,
      points: [0, 0.03, 0.06, 0.09, 0.12, 0.22],
      quotes: [{ upfront: 0.1667 }, ...[106.42, 45.945, 28, 17.5].map((spread_bp) => ({ spread_bp }))],
      model: {
        rho: 0.053,
        jumps: [
          { intensity: 0.01145, mean_size: 1.59, shape: 16 },
          { intensity: 0.00144, mean_size: 9, shape: 16 },
        ],
      },
    }),
    "The paper": {
      model: { rho: 0.2, mu: 0.081 },
      portfolio: { x0: 5, recovery: 0 },
      rate: 0.042,
      schedule: { maturity_years: 5, payments_per_year: 4 },
      tranches: [{ attach: 0, detach: 0.03, coupon_bp: 500 }],
    },
  },
};

/** The files that Tranchery ships, by title, and the day of their quotes. */
export const EXAMPLES = {
  "Example book": ["names", "quotes", "positions", "curves", "pools"].map((name) => `book/${name}.csv`),
  "One index": ["constituent_curves.csv", "quotes.csv", "positions.csv", "curve.csv"],
};
export const EXAMPLE_DAY = "2022-12-05";
