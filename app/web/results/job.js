// What is on show: a job with its state and its report, or a comparison of two.

import { hasEnded } from "../api.js";
import { badge, bullets, button, byId, caption, element, fill, redraw, table, tell } from "../dom.js";
import { inFormWords } from "../editor/wording.js";
import { fixed, listed, plain } from "../figures.js";
import { keep } from "../history.js";
import { KINDS, linkTo, markTitle, when } from "../naming.js";
import { differences } from "../pointer.js";
import { controlsFor } from "./controls.js";
import { clearPlots } from "./plots.js";
import { card, content, sectionsOf } from "./report.js";
import { comparisonDownloads, jobDownloads } from "./sharing.js";

export function clearJob() {
  showReport({ blocks: [], warnings: [] });
  byId("job").hidden = true;
  byId("welcome").hidden = false;
}

export function showJob(job, report) {
  const { progress, result } = job;
  const status = result?.converged === false ? badge("tolerance missed", "missed") : badge(job.status, job.status);
  const facts = `${when(job)} · ${fixed(job.cpu_seconds, 1)} CPU s`;
  showHeader([KINDS[job.kind], job.label && [": ", element("bdi", {}, job.label)]], status, facts, !hasEnded(job));
  byId("job-progress").querySelector("progress").value = progress.fraction;
  byId("job-stage").textContent = stageOf(job);
  showTools(job);

  const error = job.error && element("p", { class: "notice bad", role: "alert" }, inFormWords(job.error.message));
  const isAbandoned = hasEnded(job) && !result && progress.estimate;
  const lead = [
    error,
    job.marks && explainedMarks(job.marks),
    isAbandoned && caption("The last estimate before the job ended, short of the tolerance."),
  ];
  showReport(report, lead, controlsFor(job));
}

export function showTools(job) {
  const toggle = () => keep(job.id, !job.kept).catch((error) => tell(byId("job-fault"), error.message));
  const title = "A job that is kept stays beyond the retention time";
  const hadFocus = document.activeElement.id === "keep";
  redraw(byId("job-tools"), [job.id, hasEnded(job), job.kept], () => [
    job.result && button(job.kept ? "Kept" : "Keep", toggle, { id: "keep", "aria-pressed": job.kept, title }),
    jobDownloads(job),
  ]);
  if (hadFocus) byId("keep")?.focus();
}

function explainedMarks(marks) {
  const named = (mark) => element(mark.id ? "a" : "span", { href: mark.id && `#job=${mark.id}` }, markTitle(mark));
  return caption(["Its marks: ", named(marks[0]), " and ", named(marks[1]), "."]);
}

/** `renamed` is as for `comparisonOf`, and `explain()` starts an explanation of the same two. */
export function showComparison(jobs, renamed, report, explain) {
  const missed = jobs.some(({ result }) => !result.converged);
  showHeader("Comparison", missed ? badge("tolerance missed", "missed") : element("span"), "", false);
  redraw(byId("job-tools"), [jobs.map(({ id }) => id), renamed], () => [
    jobs[0].kind === "mark" && button("Explain the change", explain, { class: "primary" }),
    comparisonDownloads(jobs, renamed),
  ]);
  showReport(report, comparedJobs(jobs));
}

function comparedJobs(jobs) {
  const rows = jobs.map((job, at) => [["Before", "After"][at], linkTo(job), job.headline, when(job)]);
  const columns = ["", "Job", "Result", "Submitted"].map((heading) => ({ heading, is_words: true }));
  const changed = differences(jobs[0].request, jobs[1].request).filter(
    (pointer) => !/^\/(label|sources)/.test(pointer),
  );
  const parts = new Set(changed.map((each) => each.match(/^(?:\/pools\/\d+)?(?:\/portfolio|\/schedule)?\/(\w+)/)[1]));
  const inputs = parts.size ? `differ in ${listed(parts).replaceAll("_", " ")}` : "are the same";
  return [table("Compared jobs", columns, rows), caption(`The inputs ${inputs}.`)];
}

function showHeader(title, status, facts, isAtWork) {
  byId("welcome").hidden = true;
  byId("job").hidden = false;
  fill(byId("job-title"), title);
  // Left alone while it is the same, or a screen reader would repeat it at every poll.
  if (byId("job-status").textContent !== status.textContent) fill(byId("job-status"), status);
  byId("job-facts").textContent = facts;
  if (!isAtWork) tell(byId("job-fault"), null);
  byId("cancel").hidden = byId("job-progress").hidden = !isAtWork;
}

function showReport(report, lead = null, controls = () => null) {
  clearPlots();
  const [opening, ...sections] = sectionsOf(report);
  const warnings = report.warnings.map((warning) => inFormWords(warning));
  fill(byId("job-body"), lead, content(opening.blocks), bullets(warnings, "notice warn"));
  fill(
    byId("results"),
    sections.map((section) => card(section, controls)),
  );
}

function stageOf({ status, progress }) {
  if (status === "queued") return "Waiting for a worker";
  const fit = progress.model ? ` · ρ = ${plain(progress.model.rho, 4)}` : "";
  return `${fixed(100 * progress.fraction, 0)}% · ${progress.stage}${fit}`;
}
