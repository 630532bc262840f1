// Ties the form, the job on show and the list of jobs together. The address says what is on show: #job=ID, or
// #compare=ID,ID.

import { cancelJob, comparisonOf, hasEnded, pause, readJob, readReport, submit, tablesOf } from "./api.js";
import { byId, tell } from "./dom.js";
import { loadRequest, noteEnding, offerJob, startEditor } from "./editor/editor.js";
import { markStaleness } from "./editor/staleness.js";
import { refreshJobs, tickedJobs } from "./history.js";
import { askForKey } from "./key.js";
import { clearJob, showComparison, showJob } from "./results/job.js";

const NO_REPORT = { blocks: [], warnings: [] };

/** Identifies the latest visit to an address. Earlier ones stop when they see that it has changed. */
let visit = null;
/** The single job on show, if there is one. */
let shown = null;

const inAddress = (name) => new URLSearchParams(location.hash.slice(1)).get(name)?.split(",") ?? [];
const reportTrouble = (error) => tell(byId("trouble"), error?.message);
const updateList = () => refreshJobs([...inAddress("job"), ...inAddress("compare")]).catch(reportTrouble);
const bringIntoView = () => byId("job").scrollIntoView({ block: "start" });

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
      if (!status) {
        onOpening(job);
        setShown(job);
      }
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

function explain(jobs) {
  const [before, after] = inOrder(jobs).map(({ id }) => id);
  run("explanation", { before, after }).catch((error) => {
    reportTrouble(error);
    byId("trouble").scrollIntoView({ block: "center" });
  });
}

async function compare(ids) {
  const mine = (visit = {});
  try {
    const jobs = inOrder(await Promise.all(ids.map(readJob)));
    if (jobs.length !== 2) throw new Error("A comparison needs two jobs.");
    const report = await readReport(comparisonOf(jobs));
    if (visit !== mine) return;
    reportTrouble(null);
    setShown(null);
    showComparison(jobs, report, () => explain(jobs));
    byId("job-title").focus({ preventScroll: true });
    bringIntoView();
    updateList();
  } catch (error) {
    if (visit === mine) giveUp(error);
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

byId("cancel").addEventListener("click", () => {
  byId("job-title").focus(); // the button is about to go
  cancelJob(shown.id).catch((error) => tell(byId("job-fault"), `The job was not cancelled. ${error.message}`));
});
byId("load-inputs").addEventListener("click", () => {
  byId("job-title").focus();
  loadRequest(shown.kind, shown.request, "from the job");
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
