// What is on show: a job with its state and its cards, or a comparison of two.

import { hasEnded } from "../api.js";
import { byId, element, fill } from "../dom.js";
import { adoptModel } from "../editor/editor.js";
import { counted, fixed, plain, quoted, when } from "../figures.js";
import { comparedJobs, comparisonCards } from "./comparison.js";
import { correlationCard } from "./correlations.js";
import { fitCard, modelInWords } from "./fit.js";
import { levelsCard } from "./levels.js";
import { markCards } from "./mark.js";
import { KINDS, badge, caption, warningList } from "./parts.js";
import { clearPlots, drawPlots } from "./plots.js";
import { curveCard, lossCard, priceTable, settlementCard } from "./prices.js";
import { riskCards } from "./risk.js";
import { comparisonDownloads, jobDownloads } from "./sharing.js";

export function clearJob() {
  showCards(() => []);
  byId("job").hidden = true;
  byId("welcome").hidden = false;
}

export function showJob(job) {
  const { progress, result } = job;
  const status = result?.converged === false ? badge("tolerance missed", "missed") : badge(job.status, job.status);
  const facts = `${when(job)} · ${fixed(job.cpu_seconds, 1)} CPU s`;
  showHeader([KINDS[job.kind], job.label && [": ", element("bdi", {}, job.label)]], status, facts, !hasEnded(job));
  byId("job-progress").querySelector("progress").value = progress.fraction;
  byId("job-stage").textContent = stageOf(job);
  fill(byId("job-body"), setting(job), result ? outcome(job) : interim(job));
  showDownloads(`${job.id} ${Boolean(result)}`, () => jobDownloads(job));
  showCards(() => (result ? cards(job) : []));
}

export function showComparison(jobs) {
  const missed = jobs.some(({ result }) => !result.converged);
  showHeader("Comparison", missed ? badge("tolerance missed", "missed") : element("span"), "", false);
  fill(byId("job-body"), comparedJobs(jobs));
  showDownloads(jobs.map(({ id }) => id).join(), () => comparisonDownloads(jobs));
  showCards(() => comparisonCards(jobs));
}

function showHeader(title, status, facts, isAtWork) {
  byId("welcome").hidden = true;
  byId("job").hidden = false;
  fill(byId("job-title"), title);
  // Left alone while it is the same, or a screen reader would repeat it at every poll.
  if (byId("job-status").textContent !== status.textContent) fill(byId("job-status"), status);
  byId("job-facts").textContent = facts;
  byId("cancel").hidden = byId("job-progress").hidden = !isAtWork;
}

/** Buttons that were made again at every poll would lose the focus, and clicks. */
function showDownloads(subject, build) {
  if (byId("downloads").dataset.subject !== subject) fill(byId("downloads"), build()).dataset.subject = subject;
}

function showCards(build) {
  clearPlots();
  fill(byId("results"), build());
  drawPlots();
}

function stageOf({ status, progress }) {
  if (status === "queued") return "Waiting for a worker";
  const fit = progress.model ? ` · ${modelInWords(progress.model)}` : "";
  return `${fixed(100 * progress.fraction, 0)}% · ${progress.stage}${fit}`;
}

function poolInWords({ kind, request: { portfolio }, result }) {
  const size = portfolio.pool_size ?? (kind === "mark" ? (portfolio.names?.length ?? 125) : null);
  if (!size) return "Large-pool limit: infinitely many names";
  const isByName = result?.settings ? result.settings.by_name : size === portfolio.names?.length;
  return isByName ? `${counted(size, "name")}, name by name` : `Finite pool of ${counted(size, "equal name")}`;
}

function termInWords({ request: { schedule, valuation_date }, result }) {
  if (!schedule) return `Valued on ${valuation_date}`;
  const maturity = result?.schedule.maturity ?? schedule.maturity;
  if (!maturity) return `Textbook legs, ${schedule.maturity_years} years`;
  return `Market legs, ${schedule.valuation_date} to ${maturity}`;
}

function setting(job) {
  const { portfolio, model, quotes } = job.request;
  const isFitted = job.kind === "calibration" || quotes?.length > 0;
  const factor = (job.result?.portfolio ?? job.result?.fits[0]?.portfolio)?.basis_factor;
  const index = portfolio.index?.[0] ?? { spread_bp: portfolio.index_spread_bp };
  const usesRecovery = !portfolio.names?.every(({ recovery }) => recovery != null);
  return element(
    "div",
    { class: "badges" },
    badge(poolInWords(job), "pool"),
    badge(termInWords(job)),
    !isFitted && badge(modelInWords(model)),
    usesRecovery && badge(`Recovery ${plain(100 * (portfolio.recovery ?? 0.4), 4)}%`),
    model?.monitoring === "payment_dates" && badge("Defaults on payment dates"),
    factor &&
      badge(
        `Spreads × ${fixed(factor, 4)} for ${portfolio.index?.length > 1 ? "the index" : `an index at ${quoted(index)}`}`,
      ),
  );
}

function interim(job) {
  const { estimate } = job.progress;
  const state = hasEnded(job)
    ? "The last estimate before the job ended, short of the tolerance."
    : "The estimate so far.";
  return [
    job.error && element("p", { class: "notice bad", role: "alert" }, job.error.message),
    estimate && element("div", { class: hasEnded(job) ? "abandoned" : null }, priceTable("Estimate so far", estimate)),
    estimate && caption(state),
  ];
}

function outcome({ result }) {
  const errors = "Each ± is a root-mean-square error: sampling and mesh together.";
  return [
    warningList(result, { aboutTheFit: false }),
    result.tranches && priceTable("Prices", result.tranches),
    result.tranches && caption(`For the protection buyer, on the remaining notional. ${errors}`),
  ];
}

function cards({ kind, request, result }) {
  if (kind === "mark") return markCards(result, request);
  const quotes = request.tranches.map(({ quote }) => quote);
  return [
    kind === "risk" && riskCards(result, request),
    kind === "calibration" && [
      fitCard(result, quotes, "Model against market", ["Use this fit", () => adoptModel(result.model)]),
      correlationCard(result),
    ],
    lossCard(result),
    curveCard(result),
    settlementCard(result),
    levelsCard(result),
  ];
}
