// Requests to start from. The names are invented; the iTraxx quotes are the market's (arXiv:2602.08039, table 2).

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

function indexTrade(portfolio, rate, points, quotes = []) {
  return {
    model: { rho: 0.4, volatility: 0.2 },
    portfolio: { recovery: 0.4, pool_size: INDEX_SIZE, ...portfolio },
    rate,
    schedule: { valuation_date: "2025-03-28", maturity: "5Y" },
    tranches: points.slice(1).map((detach, index) => ({
      attach: points[index],
      detach,
      coupon_bp: 100,
      notional: 1e7,
      quote: quotes[index],
    })),
  };
}

const ITRAXX_QUOTES = [{ upfront: 0.28438 }, { upfront: 0.04531 }, { spread_bp: 106.32 }, { spread_bp: 27.44 }];

export const PRESETS = {
  "iTraxx Europe": indexTrade(
    { names: inventedNames(50, 0.28), index_spread_bp: 58 },
    0.026,
    [0, 0.03, 0.06, 0.12, 1],
    ITRAXX_QUOTES,
  ),
  "CDX IG": indexTrade({ names: inventedNames(48, 0.34) }, 0.04, [0, 0.03, 0.07, 0.15, 1]),
  "The paper": {
    model: { rho: 0.2, mu: 0.081 },
    portfolio: { x0: 5, recovery: 0 },
    rate: 0.042,
    schedule: { maturity_years: 5, payments_per_year: 4 },
    tranches: [{ attach: 0, detach: 0.03, coupon_bp: 500 }],
  },
};
