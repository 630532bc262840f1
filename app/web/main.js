// Ties the form, the job on show and the list of jobs together. The address says what is on show: #job=ID, or
// #compare=ID,ID.

import { cancelJob, hasEnded, pause, readJob, submit } from "./api.js";
import { byId, tell } from "./dom.js";
import { loadRequest, offerJob, startEditor } from "./editor/editor.js";
import { markStaleness } from "./editor/staleness.js";
import { refreshJobs } from "./history.js";
import { askForKey } from "./key.js";
import { inOrder } from "./results/changes.js";
import { clearJob, showComparison, showJob } from "./results/job.js";

/** Identifies the latest visit to an address. Earlier ones stop when they see that it has changed. */
let visit = null;
/** The single job on show, if there is one. */
let shown = null;

const inAddress = (name) => new URLSearchParams(location.hash.slice(1)).get(name)?.split(",") ?? [];
const reportTrouble = (error) => tell(byId("trouble"), error?.message);
const updateList = () => refreshJobs([...inAddress("job"), ...inAddress("compare")]).catch(reportTrouble);
const bringIntoView = () => byId("job").scrollIntoView({ block: "nearest" });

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
  let status = null;
  while (visit === mine) {
    try {
      const job = !status && accepted ? accepted : await readJob(id);
      if (visit !== mine) return;
      reportTrouble(null);
      showJob(job);
      if (!status) {
        onOpening(job);
        setShown(job);
      }
      if (!status || hasEnded(job)) bringIntoView();
      if (job.status !== status) updateList();
      if (hasEnded(job)) return;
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

async function compare(ids) {
  const mine = (visit = {});
  try {
    const jobs = await Promise.all(ids.map(readJob));
    if (visit !== mine) return;
    if (jobs.length !== 2 || !jobs.every(({ result }) => result))
      throw new Error("A comparison needs two jobs that have succeeded.");
    reportTrouble(null);
    setShown(null);
    showComparison(inOrder(jobs));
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
  history.pushState(null, "", `#job=${job.id}`);
  follow(job.id, { accepted: job });
}

const isResumed = startEditor({ run, changed: () => markStaleness(shown) });

byId("cancel").addEventListener("click", () => {
  byId("job-title").focus(); // the button is about to go
  cancelJob(shown.id).catch(reportTrouble);
});
byId("load-inputs").addEventListener("click", () => {
  byId("job-title").focus();
  loadRequest(shown.kind, shown.request, "from the job");
});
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
