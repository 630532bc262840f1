// Each kind of part: what the page calls it, and what was read of it as a table.

import { table } from "../dom.js";
import { ABSENT, fixed, plain, quoted, span } from "../figures.js";

const shown = (value, scale = 1) => (typeof value === "number" ? plain(value * scale, 8) : ABSENT);

function quality(name) {
  if (name.x0 != null) return `x₀ = ${shown(name.x0)}`;
  if (name.spreads_bp) {
    return Object.entries(name.spreads_bp)
      .map(([tenor, bp]) => `${tenor} ${shown(bp)}`)
      .join("; ");
  }
  return name.coupon_bp == null ? quoted(name) : `${quoted(name)} at ${name.coupon_bp}`;
}

function pillars(curve) {
  const levels = curve?.zero_rates ?? curve?.par_rates ?? curve?.discount_factors ?? [];
  const ends = curve?.times ?? curve?.tenors ?? curve?.dates;
  return levels.map((level, at) => [ends[at], curve.discount_factors ? shown(level) : `${shown(level, 100)}%`]);
}

/** `route` reads one file of the kind, and `rows` takes the request with one pool's fields in place of its own. */
export const KINDS = {
  portfolio: {
    title: "Names",
    route: "v1/portfolios/parse",
    headings: ["Name", "Quote", "Recovery, %", "Weight"],
    rows: ({ portfolio }) =>
      (portfolio?.names ?? []).map((name, at) => [
        name.name ?? `#${at}`,
        quality(name),
        shown(name.recovery, 100),
        shown(name.weight),
      ]),
  },
  quotes: {
    title: "Quotes",
    route: "v1/quotes/parse",
    headings: ["Tranche", "Maturity", "Coupon, bp", "Quote"],
    rows: ({ quotes = [], portfolio }) =>
      [...quotes, ...(portfolio?.index ?? [])].map((quote) => [
        quote.detach ? span(quote) : "Index",
        quote.maturity,
        shown(quote.coupon_bp),
        quoted(quote),
      ]),
  },
  positions: {
    title: "Positions",
    route: "v1/positions/parse",
    headings: ["Position", "Tranche", "Maturity", "Side", "Notional", "Coupon, bp", "Id", "Book", "Counterparty"],
    rows: ({ positions = [], name }) =>
      positions
        .filter(({ pool }) => !name || !pool || pool === name)
        .map((each, at) => [
          each.label ?? each.id ?? `#${at}`,
          each.name ?? span(each),
          each.maturity,
          each.side,
          fixed(each.notional, 0),
          shown(each.coupon_bp),
          ...[each.id, each.book, each.counterparty].map((text) => text ?? ABSENT),
        ]),
  },
  rate: { title: "Rates", route: "v1/curves/parse", headings: ["Pillar", "Level"], rows: ({ rate }) => pillars(rate) },
  pools: { title: "Pools and FX", headings: [], rows: () => [] },
  scenarios: {
    title: "Scenarios",
    headings: ["Scenario"],
    rows: ({ scenarios = [] }) => scenarios.map(({ label }) => [label]),
  },
};

/** Columns that hold nothing are left out. */
export function contentsOf({ kind, pool }, request) {
  const { title, headings, rows } = KINDS[kind];
  const all = rows({ ...request, ...request.pools?.find(({ name }) => name === pool) });
  const isFilled = (_, at) => all.some((row) => row[at] !== ABSENT);
  const columns = headings.map((heading) => ({ heading })).filter(isFilled);
  const filled = all.map((row) => row.filter(isFilled));
  return all.length > 0 && table(pool ? `${title} of ${pool}` : `${title} as read`, columns, filled);
}
