// Ties the form, the job on show and the list of jobs together. The address names the job: #job=ID.

import { cancelJob, hasEnded, pause, readJob, submit } from "./api.js";
import { byId, tell } from "./dom.js";
import { loadRequest, onRun, showRefusal, startEditor } from "./editor/editor.js";
import { refreshJobs } from "./history.js";
import { askForKey } from "./key.js";
import { clearJob, showJob } from "./results/job.js";

/** Identifies the latest call of `follow`. Earlier ones stop when they see that it has changed. */
let following = null;

const jobInAddress = () => new URLSearchParams(location.hash.slice(1)).get("job");
const reportTrouble = (error) => tell(byId("trouble"), error?.message);
const updateList = () => refreshJobs(jobInAddress()).catch(reportTrouble);

/** Shows a job until it ends. Polling, unlike EventSource, can send the key. */
async function follow(id, accepted = null) {
  const mine = (following = {});
  const started = performance.now();
  let shown = null;
  reportTrouble(null);
  while (following === mine) {
    try {
      const job = !shown && accepted ? accepted : await readJob(id);
      if (following !== mine) return;
      reportTrouble(null);
      showJob(job);
      if (!shown) {
        if (!accepted) loadRequest(job.request, "The job’s names");
        byId("job").scrollIntoView({ block: "nearest" });
      }
      if (job.status !== shown?.status) updateList();
      if (hasEnded((shown = job))) return byId("job").scrollIntoView({ block: "nearest" });
    } catch (error) {
      if (following !== mine) return;
      if (!error.isPassing) {
        clearJob();
        updateList();
        return reportTrouble(error);
      }
      reportTrouble(new Error("The service does not answer. Accepted jobs are safe, and this page keeps trying."));
      await pause(1000);
    }
    await pause(Math.min(60 + (performance.now() - started) / 20, 500));
  }
}

function openAddress() {
  const id = jobInAddress();
  if (id) return follow(id);
  following = null;
  reportTrouble(null);
  clearJob();
  updateList();
}

startEditor();

onRun(async (kind, request) => {
  try {
    const job = await submit(kind, request);
    history.pushState(null, "", `#job=${job.id}`);
    follow(job.id, job);
  } catch (error) {
    showRefusal(error);
  }
});

byId("cancel").addEventListener("click", () => {
  byId("job-title").focus(); // the button is about to go
  cancelJob(jobInAddress()).catch(reportTrouble);
});
byId("show-jobs").addEventListener("click", async () => {
  await updateList();
  byId("jobs-title").focus();
});
byId("show-key").addEventListener("click", async () => {
  if (await askForKey("Needed only if the service was started with keys.")) openAddress();
});
addEventListener("hashchange", openAddress);
openAddress();
