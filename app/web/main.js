// Ties the form, the job on show and the list of jobs together. The address says what is on show: #job=ID, or
// #compare=ID,ID.

import { cancelJob, comparisonOf, hasEnded, pause, readJob, readReport, submit, tablesOf } from "./api.js";
import { button, byId, fill, question, tell } from "./dom.js";
import { discardDrafts } from "./editor/drafts.js";
import { loadJob, noteEnding, offerJob, startEditor } from "./editor/editor.js";
import { markStaleness } from "./editor/staleness.js";
import { inFormWords } from "./editor/wording.js";
import { refreshJobs, tickedJobs, whenKept } from "./history.js";
import { askForKey, whenHolderChanges } from "./key.js";
import { clearJob, showComparison, showJob, showTools } from "./results/job.js";

const NO_REPORT = { blocks: [], warnings: [] };

/** Identifies the latest visit to an address. Earlier ones stop when they see that it has changed. */
let visit = null;
/** The single job on show, if there is one. */
let shown = null;

const inAddress = (name) => new URLSearchParams(location.hash.slice(1)).get(name)?.split(",") ?? [];
const updateList = () => refreshJobs([...inAddress("job"), ...inAddress("compare")]);
const bringIntoView = () => byId("job").scrollIntoView({ block: "start" });

function reportTrouble(error) {
  fill(byId("pools-question"));
  tell(byId("trouble"), error && inFormWords(error.message));
}

/** Two marks' pools that the service could not pair are asked about. Returns whether the error is of that kind. */
function askAboutPools(error, renamed, tryAgain) {
  const doubt = error.errors?.find(({ option }) => option === "renamed_pools");
  if (!doubt) return false;
  const old = doubt.pointer
    .replace(/^.*?renamed_pools\/?/, "")
    .replaceAll("~1", "/")
    .replaceAll("~0", "~");
  const answer = (title, now) => button(title, () => tryAgain({ ...renamed, [old]: now }));
  const answers = [doubt.choices.map((now) => answer(`It is now ${now}`, now)), answer("It was dropped", null)];
  reportTrouble(null);
  fill(byId("pools-question"), question(`${doubt.detail.split(". Say in ")[0]}.`, answers)).scrollIntoView({
    block: "center",
  });
  return true;
}

function setShown(job) {
  shown = job;
  markStaleness(job);
}

function giveUp(error) {
  clearJob();
  setShown(null);
  updateList();
  reportTrouble(error);
}

/** Shows a job until it ends. Polling, unlike EventSource, can send the key. */
async function follow(id, { accepted = null, onOpening = () => {} }) {
  const mine = (visit = {});
  const started = performance.now();
  tell(byId("job-fault"), null);
  let status = null;
  while (visit === mine) {
    try {
      const job = !status && accepted ? accepted : await readJob(id);
      const report = job.result || job.progress.estimate ? await readReport(tablesOf(job)) : NO_REPORT;
      if (visit !== mine) return;
      // A report that has overtaken its job is left for the next look, which will find the job ended.
      if (!job.result && report.blocks.some(({ kind }) => kind === "heading")) {
        accepted = null;
        continue;
      }
      reportTrouble(null);
      showJob(job, report);
      if (!status) onOpening(job);
      if (job.status !== status) setShown(job);
      if (!status || hasEnded(job)) bringIntoView();
      if (job.status !== status) updateList();
      if (hasEnded(job)) return noteEnding(job);
      status = job.status;
    } catch (error) {
      if (visit !== mine) return;
      if (!error.isPassing) return giveUp(error);
      reportTrouble(new Error("The service does not answer. Accepted jobs are safe, and this page keeps trying."));
      await pause(1000);
    }
    await pause(Math.min(60 + (performance.now() - started) / 20, 500));
  }
}

/** The earlier valuation date first; on the same date, the job that was submitted first. */
function inOrder(jobs) {
  const keyOf = (job) => `${jobs.every((each) => each.valuation_date) ? job.valuation_date : ""} ${job.created_at}`;
  return jobs.toSorted((one, other) => (keyOf(one) < keyOf(other) ? -1 : 1));
}

function explain(jobs, renamed = {}) {
  const [before, after] = inOrder(jobs).map(({ id }) => id);
  const request = { before, after, ...(Object.keys(renamed).length > 0 && { renamed_pools: renamed }) };
  run("explanation", request).catch((error) => {
    if (askAboutPools(error, renamed, (answered) => explain(jobs, answered))) return;
    reportTrouble(error);
    byId("trouble").scrollIntoView({ block: "center" });
  });
}

async function compare(ids, renamed = {}) {
  const mine = (visit = {});
  try {
    const jobs = inOrder(await Promise.all(ids.map(readJob)));
    if (jobs.length !== 2) throw new Error("A comparison needs two jobs.");
    const report = await readReport(comparisonOf(jobs, renamed));
    if (visit !== mine) return;
    reportTrouble(null);
    setShown(null);
    showComparison(jobs, renamed, report, () => explain(jobs, renamed));
    byId("job-title").focus({ preventScroll: true });
    bringIntoView();
    updateList();
  } catch (error) {
    if (visit !== mine) return;
    giveUp(error);
    askAboutPools(error, renamed, (answered) => compare(ids, answered));
  }
}

function openAddress(onOpening) {
  const [id] = inAddress("job");
  if (id) return follow(id, { onOpening });
  if (inAddress("compare").length) return compare(inAddress("compare"));
  visit = null;
  giveUp(null);
}

async function run(kind, request) {
  const job = await submit(kind, request);
  if (inAddress("job")[0] === job.id) return;
  history.pushState(null, "", `#job=${job.id}`);
  follow(job.id, { accepted: job });
}

const isResumed = startEditor({ run, changed: () => markStaleness(shown) });

whenKept(({ id, kept }) => id === shown?.id && showTools((shown = { ...shown, kept })));
// Nothing of one key's may stay on show for the holder of another.
whenHolderChanges(() => {
  discardDrafts();
  location.reload();
});

byId("cancel").addEventListener("click", () => {
  byId("job-title").focus(); // the button is about to go
  cancelJob(shown.id).catch((error) => tell(byId("job-fault"), `The job was not cancelled. ${error.message}`));
});
byId("load-inputs").addEventListener("click", () => {
  byId("job-title").focus();
  loadJob(shown);
});
byId("compare").addEventListener("click", () => (location.hash = `compare=${tickedJobs().map(({ id }) => id)}`));
byId("explain").addEventListener("click", () => explain(tickedJobs()));
byId("show-jobs").addEventListener("click", async () => {
  await updateList();
  byId("jobs-title").focus();
});
byId("show-key").addEventListener("click", async () => {
  if (await askForKey("Needed only if the service was started with keys.")) openAddress(offerJob);
});
addEventListener("hashchange", () =>
  openAddress((job) => {
    offerJob(job);
    byId("job-title").focus({ preventScroll: true });
  }),
);
// A reload leaves the form just as it was.
const isReload = performance.getEntriesByType("navigation")[0]?.type === "reload";
openAddress(isResumed && isReload ? undefined : offerJob);
