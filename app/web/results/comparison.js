// Two jobs side by side: marks by position and in total, and other kinds by tranche.

import { element, table } from "../dom.js";
import { ABSENT, counted, fixed, listed, plain, span, when, withError } from "../figures.js";
import { differences } from "../pointer.js";
import { areMarks, byFields, change, paired, pairedPositions, pairedTranches, statusOf } from "./changes.js";
import { parametersIn } from "./fit.js";
import { positionHeading, termsOf } from "./mark.js";
import { KINDS, badge, caption, card, headlines } from "./parts.js";
import { MEASURES } from "./risk.js";

const SIDES = ["Earlier", "Later", "Change"];

export function comparedJobs(jobs) {
  const rows = jobs.map((job, at) => [
    SIDES[at],
    element("a", { href: `#job=${job.id}` }, job.label || job.id.slice(0, 12)),
    KINDS[job.kind],
    job.valuation_date ?? ABSENT,
    when(job),
    job.result.warnings.length ? badge(counted(job.result.warnings.length, "warning"), "missed") : "",
  ]);
  const changed = differences(jobs[0].request, jobs[1].request).filter((pointer) => pointer !== "/label");
  const parts = new Set(changed.map((pointer) => pointer.match(/^(?:\/portfolio|\/schedule)?\/(\w+)/)[1]));
  const inputs = parts.size
    ? `The inputs differ in ${listed(parts).replaceAll("_", " ")}.`
    : "The inputs are the same.";
  return [table("Compared jobs", ["", "Job", "Kind", "Date", "Submitted", ""], rows, { words: 5 }), caption(inputs)];
}

export function comparisonCards(jobs) {
  const [before, after] = jobs.map(({ result }) => result);
  return [areMarks(jobs) ? bookCard(before, after) : trancheCards(before, after), modelCard(jobs)].flat();
}

function bookCard(before, after) {
  const cells = (one, other) => [
    withError(change(one?.value, other?.value)),
    withError(change(one?.cs01, other?.cs01)),
    withError(one?.value),
    withError(other?.value),
  ];
  const rows = pairedPositions(before, after).map((pair) => {
    const [position, status] = [pair.after ?? pair.before, statusOf(pair)];
    const was = status === "amended" && ["was ", termsOf(pair.before)];
    const [label, lines] = positionHeading(position.label || ABSENT, termsOf(position), was);
    return [[label, status !== "held" && badge(status, "pool"), lines], ...cells(pair.before, pair.after)];
  });
  const headings = ["Position", "Change in value", "Change in CS01", "Earlier value", "Later value"];
  const total = ["Total", ...cells(before.totals, after.totals)];
  return card("Change in the book", "clean values, so without coupons or the cash of trades", [
    headlines([
      ["Change in value", withError(change(before.totals.value, after.totals.value))],
      ["Change in CS01", withError(change(before.totals.cs01, after.totals.cs01))],
      ["Change in accrued", fixed(after.totals.accrued - before.totals.accrued, 0)],
    ]),
    table("Change by position", headings, rows, { total, style: "book" }),
  ]);
}

function trancheCards(before, after) {
  const pairs = pairedTranches(before, after);
  const measures = [
    ["Upfront, %", 100, (tranche) => tranche?.upfront],
    ["Par spread, bp", 1, (tranche) => tranche?.par_spread_bp],
    ...MEASURES.map(([name, title, scale]) => [title, scale, (tranche) => tranche?.risk?.[name]]),
  ];
  const shared = measures.filter(([, , of]) =>
    ["before", "after"].every((side) => pairs.some((pair) => of(pair[side]))),
  );
  return shared.map(([title, scale, of]) => {
    const rows = pairs.map((pair) => {
      const [one, other] = [of(pair.before), of(pair.after)];
      const coupons = new Set([pair.before, pair.after].filter(Boolean).map(({ coupon_bp }) => plain(coupon_bp)));
      const figures = [one, other, one && other && change(one, other)].map((each) => withError(each, scale));
      return [span(pair.after ?? pair.before), [...coupons].join(" → "), ...figures];
    });
    return card(title, "", table(title, ["Tranche", "Coupon, bp", ...SIDES], rows));
  });
}

/** A mark has a model for each quoted maturity. */
function parametersOfJob({ request, result }) {
  const fits = result.fits?.length ? result.fits : [{ model: result.model ?? request.model }];
  return fits.flatMap(({ model, maturity }) =>
    parametersIn(model).map(({ title, value }) => ({
      title: fits.length > 1 ? `${maturity}: ${title}` : title,
      value,
    })),
  );
}

function modelCard(jobs) {
  const rows = paired(...jobs.map(parametersOfJob), [byFields("title")]).map(({ before, after }) => [
    (after ?? before).title,
    ...[before, after].map((each) => (each ? plain(each.value, 4) : ABSENT)),
    before && after ? plain(after.value - before.value, 2) : ABSENT,
  ]);
  return card("Model", "", table("Model", ["Parameter", ...SIDES], rows));
}
