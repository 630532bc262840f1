// A mark: its fits, the book and its totals, and the names that matter most.

import { bullets, disclosure, element, table } from "../dom.js";
import { loadRequest } from "../editor/editor.js";
import { ABSENT, counted, fixed, plain, plusMinus, span, withError } from "../figures.js";
import { fitCard } from "./fit.js";
import { card, colourOf, figure, figures, headlines, nameLabel } from "./parts.js";
import { largestBars, plot } from "./plots.js";

const NAMES_PLOTTED = 10;
const MOST_NAMED = 5;
const PER_MILLION = 1e-6;

export const markCards = (result, request) => [
  ...result.fits.map((fit) =>
    fitCard(
      fit,
      fit.tranches.map(({ quote }) => quote),
      `Model against market, to ${fit.maturity}`,
      ["Price on this fit", () => loadRequest("pricing", pricingOn(fit, request), "from the mark")],
    ),
  ),
  bookCard(result),
  namesCard(result.totals, request),
];

/** The request that reprices a fit's quotes: a start for other tranches, or for their risk. */
function pricingOn({ model, maturity, settings, tranches }, { portfolio, rate, valuation_date, holidays }) {
  return {
    model: { ...model, monitoring: model.monitoring === "continuous" ? null : model.monitoring },
    portfolio: { ...portfolio, pool_size: settings.pool_size },
    rate,
    schedule: { valuation_date, maturity, holidays },
    tranches: tranches.map(({ attach, detach, coupon_bp, quote }) => ({ attach, detach, coupon_bp, quote })),
  };
}

const positionLabel = ({ label }, index) => label || `#${index}`;

export function termsOf(position) {
  const { side, notional, coupon_bp, maturity } = position;
  const terms = `${side} ${plain(PER_MILLION * notional, 6)}m ${span(position)} at ${plain(coupon_bp)} bp to `;
  return [terms, element("time", {}, maturity)];
}

/** A row's heading: the position's label, and lines about it. */
export const positionHeading = (label, ...lines) => [
  element("bdi", { title: label }, label),
  lines.filter(Boolean).map((line) => element("small", {}, line)),
];

function positionRow(position, index) {
  const heading = positionHeading(positionLabel(position, index), termsOf(position));
  if (position.status !== "live") return [heading, position.status.replace("_", " "), ABSENT, ABSENT, ABSENT, ABSENT];
  return [
    heading,
    withError(position.value),
    withError(position.cs01),
    plusMinus(position.index_hedge, position.index_hedge_error, PER_MILLION),
    withError(position.upfront, 100),
    fixed(position.accrued, 0),
  ];
}

function bookCard({ positions, totals }) {
  const { value, cs01, accrued } = totals;
  const hedge = PER_MILLION * totals.index_hedge;
  const headings = ["Position", "Value", "CS01", "Index to buy, m", "Upfront, %", "Accrued"];
  const total = ["Total", withError(value), withError(cs01), fixed(hedge, 2), "", fixed(accrued, 0)];
  return card("Book", `${counted(positions.length, "position")}, in currency and for the holder`, [
    headlines([
      ["Clean value", withError(value)],
      ["CS01: 1 bp more on every name", withError(cs01)],
      ["Index protection that hedges it", `${hedge < 0 ? "sell" : "buy"} ${plain(Math.abs(hedge), 3)}m`],
    ]),
    table("Positions", headings, positions.map(positionRow), { total, style: "book" }),
    positionWarnings(positions),
  ]);
}

/** Each message once, after the positions that it is about. */
function positionWarnings(positions) {
  const all = positions.flatMap((position, index) =>
    position.warnings.map(({ message }) => ({ message, label: positionLabel(position, index) })),
  );
  const lines = [...Map.groupBy(all, ({ message }) => message)].map(([message, about]) => {
    const who =
      about.length > MOST_NAMED ? counted(about.length, "position") : about.map(({ label }) => label).join(", ");
    return [element("bdi", {}, who), `: ${message}`];
  });
  return bullets(lines, "notice warn");
}

function namesCard({ name_cs01, jump_to_default }, request) {
  const labels = name_cs01.map(({ index }) => nameLabel(request, index));
  const bars = (title, estimates, colour) =>
    figure(
      title,
      plot(`${title} by name`, () => largestBars(labels, estimates, { count: NAMES_PLOTTED, colour }), "names"),
    );
  const allNames = () => {
    const rows = labels.map((label, at) => [label, withError(name_cs01[at]), withError(jump_to_default[at])]);
    return table("Names’ risk", ["Name", "CS01", "Jump to default"], rows, { style: "tall" });
  };
  return card("Largest names", "the book’s gain for 1 bp more on one name, and if that name defaults now", [
    figures(bars("CS01", name_cs01, colourOf(1)), bars("Jump to default", jump_to_default, colourOf(3))),
    disclosure("All names", allNames),
  ]);
}
