// The list of past jobs, and the choice of two to compare or explain.

import { listJobs } from "./api.js";
import { badge, byId, element, fill, table, tell, withWholeDates } from "./dom.js";
import { linkTo, nameOf, when } from "./naming.js";

const COLUMNS = ["Job", "Result", "Submitted"].map((heading) => ({ heading, is_words: true }));
const PAGE = 8;
let listing = { jobs: [], cursor: null, current: [] };
let latest = 0;
/** The jobs that are ticked, the last tick last. */
let ticked = [];

export const tickedJobs = () => ticked;

/** `current` has the ids on show. The list stays as long as the user has made it. */
export async function refreshJobs(current) {
  const mine = ++latest;
  const page = await listJobs({ limit: PAGE });
  if (mine !== latest) return;
  const joint = listing.jobs.findIndex(({ id }) => id === page.jobs.at(-1)?.id);
  const older = joint < 0 || listing.jobs.length <= PAGE ? [] : listing.jobs.slice(joint + 1);
  show({ jobs: [...page.jobs, ...older], cursor: older.length ? listing.cursor : page.next_cursor, current });
}

function row(job) {
  const tick = element("input", {
    type: "checkbox",
    id: `tick-${job.id}`,
    value: job.id,
    "aria-label": `Compare ${nameOf(job)}`,
    disabled: job.status === "succeeded" && job.kind !== "explanation" ? null : "",
  });
  const link = linkTo(job, { id: `open-${job.id}`, "aria-current": listing.current.includes(job.id) ? "true" : null });
  return [[tick, link], job.headline ? withWholeDates(job.headline) : badge(job.status, job.status), when(job)];
}

function show(next) {
  listing = next;
  const focused = document.activeElement.closest("#jobs [id]")?.id;
  const list = table("Past jobs", COLUMNS, listing.jobs.map(row));
  fill(byId("jobs"), listing.jobs.length ? list : element("p", { class: "muted" }, "None yet."));
  byId("older-jobs").hidden = !listing.cursor;
  byId(focused)?.focus({ preventScroll: true });
  showTicks();
}

function showTicks() {
  for (const tick of byId("jobs").querySelectorAll("input")) tick.checked = ticked.some(({ id }) => id === tick.value);
  const marks = ticked.filter(({ kind }) => kind === "mark").length;
  byId("compare").disabled = ticked.length < 2 || marks === 1;
  byId("explain").disabled = marks < 2;
}

byId("jobs").addEventListener("change", ({ target }) => {
  const others = ticked.filter(({ id }) => id !== target.value);
  ticked = target.checked ? [...others, listing.jobs.find(({ id }) => id === target.value)].slice(-2) : others;
  showTicks();
});

byId("older-jobs").addEventListener("click", async () => {
  const before = listing;
  try {
    const page = await listJobs({ limit: 3 * PAGE, cursor: before.cursor });
    if (listing === before) show({ ...before, jobs: [...before.jobs, ...page.jobs], cursor: page.next_cursor });
  } catch (error) {
    tell(byId("trouble"), error.message);
  }
});
