// What changed from one job to another, as data.

export const areMarks = (jobs) => jobs.every(({ kind }) => kind === "mark");

/** The earlier valuation date first; on the same date, the job that was submitted first. */
export function inOrder(jobs) {
  const keyOf = (job) => `${jobs.every((each) => each.valuation_date) ? job.valuation_date : ""} ${job.created_at}`;
  return jobs.toSorted((one, other) => (keyOf(one) < keyOf(other) ? -1 : 1));
}

/**
 * Pairs as {before, after}, in the later list's order; then what only the earlier one has.
 * Each of `keys` has a turn at the items that those before it left unmatched. A null key matches nothing.
 */
export function paired(befores, afters, keys) {
  const pairs = afters.map((after) => ({ after }));
  const left = new Set(befores);
  for (const keyOf of keys) {
    const waiting = Map.groupBy(left, keyOf);
    waiting.delete(null);
    for (const pair of pairs.filter(({ before }) => !before)) {
      pair.before = waiting.get(keyOf(pair.after))?.shift();
      left.delete(pair.before);
    }
  }
  return [...pairs, ...[...left].map((before) => ({ before }))];
}

export const byFields =
  (...fields) =>
  (item) =>
    JSON.stringify(fields.map((field) => item[field]));

const TERMS = ["attach", "detach", "maturity", "coupon_bp", "side"];

/** A label follows a position through a change of terms, and terms follow one that has no label. */
export const pairedPositions = (before, after) =>
  paired(before.positions, after.positions, [
    byFields("label", "notional", ...TERMS),
    byFields("label", ...TERMS),
    ({ label }) => label || null,
  ]);

/** A mark's positions are tranches too. Those that are not live have no price. */
export const pairedTranches = (before, after) =>
  paired(
    ...[before, after].map((result) => result.tranches ?? result.positions.filter(({ status }) => status === "live")),
    [byFields("attach", "detach", "coupon_bp"), byFields("attach", "detach")],
  );

export function statusOf({ before, after }) {
  if (!before || !after) return after ? "new" : "closed";
  return [...TERMS, "notional"].some((term) => before[term] !== after[term]) ? "amended" : "held";
}

/** What is absent counts as 0. The errors are taken as independent, which overstates that of jobs with one seed. */
export const change = (before, after) => ({
  value: (after?.value ?? 0) - (before?.value ?? 0),
  rmse: Math.hypot(before?.rmse ?? 0, after?.rmse ?? 0),
});
