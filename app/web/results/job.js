// The job on show: its state, its prices so far or in the end, and the cards below it.

import { hasEnded } from "../api.js";
import { byId, element } from "../dom.js";
import { fixed, plain } from "../figures.js";
import { calibrationCards } from "./calibration.js";
import { levelsCard } from "./levels.js";
import { warningList } from "./parts.js";
import { clearPlots, drawPlots } from "./plots.js";
import { lossCard, priceTable, settlementCard } from "./prices.js";
import { riskCards } from "./risk.js";
import { offer } from "./sharing.js";

export const KINDS = { pricing: "Pricing", risk: "Risk", calibration: "Calibration" };

const badge = (text, style = "") => element("span", { class: `badge ${style}` }, text);
const caption = (text) => element("p", { class: "caption" }, text);

export const statusBadge = (job) => badge(job.status, job.status);
export const when = (job) => new Date(job.created_at).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });

export function clearJob() {
  clearPlots();
  byId("results").replaceChildren();
  byId("job").hidden = true;
  byId("welcome").hidden = false;
}

export function showJob(job) {
  const { progress, result } = job;
  byId("welcome").hidden = true;
  byId("job").hidden = false;
  byId("job-title").textContent = KINDS[job.kind];
  showStatus(result?.converged === false ? badge("tolerance missed", "missed") : statusBadge(job));
  byId("job-facts").textContent = `${when(job)} · ${fixed(job.cpu_seconds, 2)} CPU s`;
  byId("cancel").hidden = byId("job-progress").hidden = hasEnded(job);
  byId("job-progress").querySelector("progress").value = progress.fraction;
  byId("job-stage").textContent = stageOf(job);
  byId("job-body").replaceChildren(setting(job), ...(result ? outcome(result) : interim(job)));
  offer(job);

  clearPlots();
  byId("results").replaceChildren(...(result ? cards(job) : []));
  drawPlots();
}

/** Left alone while it is the same, or a screen reader would repeat it at every poll. */
function showStatus(status) {
  if (byId("job-status").textContent !== status.textContent) byId("job-status").replaceChildren(status);
}

function stageOf({ status, progress }) {
  if (status === "queued") return "Waiting for a worker";
  const fit = progress.model ? ` · ρ = ${fixed(100 * progress.model.rho, 2)}% so far` : "";
  return `${fixed(100 * progress.fraction, 0)}% · ${progress.stage}${fit}`;
}

function setting({ kind, request, result }) {
  const { portfolio, schedule } = request;
  const model = result?.model ?? request.model;
  const size = portfolio.pool_size;
  const maturity = result?.schedule.maturity ?? schedule.maturity;
  const term = maturity?.includes("-")
    ? `${schedule.valuation_date} to ${maturity}`
    : `${maturity} from ${schedule.valuation_date}`;
  const factor = result?.portfolio.basis_factor;
  return element(
    "div",
    { class: "badges" },
    badge(size ? `Finite pool of ${fixed(size, 0)} names` : "Large-pool limit: infinitely many names", "pool"),
    badge(maturity ? `Market legs, ${term}` : `Textbook legs, ${schedule.maturity_years} years`),
    (result || kind !== "calibration") && badge(`ρ = ${plain(100 * model.rho, 4)}%`),
    portfolio.names?.every(({ recovery }) => recovery != null) !== true &&
      badge(`Recovery ${plain(100 * (portfolio.recovery ?? 0.4), 4)}%`),
    model.monitoring === "payment_dates" && badge("Defaults on payment dates"),
    factor && badge(`Spreads × ${fixed(factor, 4)} for an index at ${portfolio.index_spread_bp} bp`),
  );
}

function interim(job) {
  const estimate = job.progress.estimate;
  const state = hasEnded(job)
    ? "The last estimate before the job ended, short of the tolerance."
    : "The estimate so far.";
  return [
    job.error && element("p", { class: "notice bad" }, job.error.message),
    estimate && element("div", { class: hasEnded(job) ? "abandoned" : null }, priceTable("Estimate so far", estimate)),
    estimate && caption(state),
  ].filter(Boolean);
}

function outcome(result) {
  return [
    warningList(result, { aboutTheFit: false }),
    priceTable("Prices", result.tranches),
    caption(
      "For the protection buyer, on the remaining notional. Each ± is a root-mean-square error: sampling and mesh together.",
    ),
  ].filter(Boolean);
}

function cards({ kind, request, result }) {
  const own = { risk: riskCards, calibration: calibrationCards }[kind]?.(result, request) ?? [];
  return [...own, lossCard(result), settlementCard(result), levelsCard(result)].filter(Boolean);
}
