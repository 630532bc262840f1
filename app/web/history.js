// The list of past jobs, and the choice of two to compare.

import { listJobs } from "./api.js";
import { byId, element, fill, table, tell } from "./dom.js";
import { ABSENT, when } from "./figures.js";
import { KINDS, badge } from "./results/parts.js";

const PAGE = 8;
let listing = { jobs: [], cursor: null, current: [] };
let latest = 0;
/** The ids that are ticked, the last tick last. */
let ticked = [];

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
  const name = job.label || job.id.slice(0, 12);
  const isCurrent = listing.current.includes(job.id) ? "true" : null;
  const tick = element("input", {
    type: "checkbox",
    id: `tick-${job.id}`,
    value: job.id,
    "aria-label": `Compare ${name}`,
    disabled: job.status === "succeeded" ? null : "",
  });
  return [
    [
      tick,
      element("a", { id: `open-${job.id}`, href: `#job=${job.id}`, title: name, "aria-current": isCurrent }, name),
    ],
    job.headline ?? badge(job.status, job.status),
    job.valuation_date ?? ABSENT,
    KINDS[job.kind] ?? job.kind,
    when(job),
  ];
}

function show(next) {
  listing = next;
  const focused = document.activeElement.closest("#jobs [id]")?.id;
  const list = table("Past jobs", ["Job", "Result", "Date", "Kind", "Submitted"], listing.jobs.map(row), { words: 5 });
  fill(byId("jobs"), listing.jobs.length ? list : element("p", { class: "muted" }, "None yet."));
  byId("older-jobs").hidden = !listing.cursor;
  byId(focused)?.focus({ preventScroll: true });
  showTicks();
}

function showTicks() {
  for (const tick of byId("jobs").querySelectorAll("input")) tick.checked = ticked.includes(tick.value);
  byId("compare").disabled = ticked.length < 2;
}

byId("jobs").addEventListener("change", ({ target }) => {
  ticked = target.checked ? [...ticked, target.value].slice(-2) : ticked.filter((id) => id !== target.value);
  showTicks();
});

byId("compare").addEventListener("click", () => (location.hash = `compare=${ticked.join()}`));

byId("older-jobs").addEventListener("click", async () => {
  const before = listing;
  try {
    const page = await listJobs({ limit: 3 * PAGE, cursor: before.cursor });
    if (listing === before) show({ ...before, jobs: [...before.jobs, ...page.jobs], cursor: page.next_cursor });
  } catch (error) {
    tell(byId("trouble"), error.message);
  }
});
