// The list of past jobs.

import { listJobs } from "./api.js";
import { byId, element, table, tell } from "./dom.js";
import { fixed } from "./figures.js";
import { KINDS, statusBadge, when } from "./results/job.js";

const PAGE = 8;
let listing = { jobs: [], cursor: null, current: null };
let latest = 0;

export async function refreshJobs(current) {
  const mine = ++latest;
  const page = await listJobs({ limit: PAGE });
  if (mine === latest) show({ jobs: page.jobs, cursor: page.next_cursor, current });
}

function show(next) {
  listing = next;
  const rows = listing.jobs.map((job) => [
    element(
      "a",
      { href: `#job=${job.id}`, "aria-current": job.id === listing.current ? "true" : null },
      job.id.slice(0, 12),
    ),
    KINDS[job.kind] ?? job.kind,
    statusBadge(job),
    when(job),
    fixed(job.cpu_seconds, 2),
  ]);
  const list = table("Past jobs", ["Job", "Kind", "Status", "Submitted", "CPU, s"], rows, { words: 4 });
  byId("jobs").replaceChildren(rows.length ? list : element("p", { class: "muted" }, "None yet."));
  byId("older-jobs").hidden = !listing.cursor;
}

byId("older-jobs").addEventListener("click", async () => {
  const before = listing;
  try {
    const page = await listJobs({ limit: 3 * PAGE, cursor: before.cursor });
    if (listing === before) show({ ...before, jobs: [...before.jobs, ...page.jobs], cursor: page.next_cursor });
  } catch (error) {
    tell(byId("trouble"), error.message);
  }
});
