// The parts of a request that files can give. `pointer` is where both a request and a reader's reply hold one.

import { ABSENT, counted, fixed, plain, quoted, span } from "../figures.js";

const shown = (value, scale = 1) => (typeof value === "number" ? plain(value * scale, 8) : ABSENT);

function namesSummary(names) {
  const count = counted(names.length, "name");
  const spreads = names.map((name) => name.spread_bp ?? name.spreads_bp?.["5Y"]);
  if (!spreads.every(Number.isFinite)) return count;
  const tenors = new Set(names.flatMap((name) => Object.keys(name.spreads_bp ?? {}))).size;
  const range = `${fixed(Math.min(...spreads), 0)} to ${fixed(Math.max(...spreads), 0)} bp`;
  return tenors > 1 ? `${count}, ${tenors} tenors; ${range} at 5Y` : `${count}, ${range}`;
}

function quality(name) {
  if (name.x0 != null) return `x₀ = ${shown(name.x0)}`;
  if (name.spreads_bp)
    return Object.entries(name.spreads_bp)
      .map(([tenor, bp]) => `${tenor} ${shown(bp)}`)
      .join("; ");
  return name.coupon_bp == null ? quoted(name) : `${quoted(name)} at ${name.coupon_bp}`;
}

const pillarsOf = (curve) => curve.times ?? curve.tenors ?? curve.dates ?? [];
const curveHolds = (curve) => ["zero_rates", "par_rates", "discount_factors"].find((name) => name in curve);

function sourceOf({ like, quotes }) {
  return like ? `like ${like}` : quotes?.length ? counted(quotes.length, "quote") : "a model";
}

/** They go into the form's rows, and have no slot. */
export const SCENARIOS = { route: "v1/scenarios/parse" };

export const PARTS = {
  pools: {
    title: "Pools",
    pointer: "/pools",
    route: "v1/books/parse",
    hint: "Each pool’s names, quotes and rates",
    missing: "Drop the book’s files, or start from Empty for a single pool",
    summary: (pools) => `${counted(pools.length, "pool")}: ${pools.map(({ name }) => name).join(", ")}`,
    headings: ["Pool", "Currency", "Names", "Fitted to"],
    rows: (pools) =>
      pools.map((pool) => [pool.name, pool.currency ?? ABSENT, shown(pool.portfolio.names?.length), sourceOf(pool)]),
  },
  portfolio: {
    title: "Names",
    pointer: "/portfolio/names",
    route: "v1/portfolios/parse",
    defaults: { defaults: "mark" },
    hint: "Each name’s CDS spreads",
    missing: "Load a file of names, or choose another credit quality",
    summary: namesSummary,
    headings: ["Name", "Quote", "Recovery, %", "Weight"],
    rows: (names) =>
      names.map((name, index) => [
        name.name ?? `#${index}`,
        quality(name),
        shown(name.recovery, 100),
        shown(name.weight),
      ]),
  },
  quotes: {
    title: "Quotes",
    pointer: "/quotes",
    route: "v1/quotes/parse",
    hint: "The market’s tranche and index quotes",
    missing: "Load a file of tranche quotes, or give the model’s parameters",
    summary: (quotes) =>
      `${counted(quotes.length, "tranche quote")}, ${[...new Set(quotes.map(({ maturity }) => maturity))].join(", ")}`,
    headings: ["Tranche", "Maturity", "Coupon, bp", "Quote"],
    rows: (quotes) => quotes.map((quote) => [span(quote), quote.maturity, shown(quote.coupon_bp), quoted(quote)]),
  },
  positions: {
    title: "Positions",
    pointer: "/positions",
    route: "v1/positions/parse",
    hint: "The book: protection bought and sold",
    missing: "Load a file of positions",
    summary: (positions) => counted(positions.length, "position"),
    headings: ["Position", "Tranche", "Maturity", "Side", "Notional", "Coupon, bp"],
    rows: (positions) =>
      positions.map((each, index) => [
        each.label ?? `#${index}`,
        [each.pool, each.name ?? span(each)].filter(Boolean).join(" "),
        each.maturity,
        each.side,
        fixed(each.notional, 0),
        shown(each.coupon_bp),
      ]),
  },
  rate: {
    title: "Curve",
    pointer: "/rate",
    route: "v1/curves/parse",
    hint: "Swap rates, zero rates or discount factors",
    missing: "Load a rate curve, or choose a flat rate",
    summary: (curve) => `${counted(pillarsOf(curve).length, "pillar")} of ${curveHolds(curve).replace("_", " ")}`,
    headings: ["Pillar", "Level"],
    rows: (curve) =>
      curve[curveHolds(curve)].map((level, at) => [
        pillarsOf(curve)[at],
        curve.discount_factors ? shown(level) : `${shown(level, 100)}%`,
      ]),
  },
};
