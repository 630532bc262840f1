// The list of past jobs: finding them, keeping them, and the choice of two to compare or explain.

import { hasEnded, keepJob, listJobs } from "./api.js";
import { badge, byId, element, redraw, table, tell, withWholeDates } from "./dom.js";
import { dateIn } from "./editor/typed.js";
import { linkTo, nameOf, when } from "./naming.js";

const COLUMNS = ["Job", "Result", "Submitted", "Keep"].map((heading) => ({ heading, is_words: true }));
const FIRST_PAGE = 8;
const NEXT_PAGES = 24;
const LONGEST_PAGE = 500;
const POLL_MILLISECONDS = 1500;

let jobs = [];
/** How many the user has asked to see, and the ids that are on show above. */
let [length, current] = [FIRST_PAGE, []];
let [latest, nextPoll] = [0, null];
/** The jobs that are ticked, the last tick last. */
let ticked = [];
let onKept = () => {};

export const tickedJobs = () => ticked;
export const whenKept = (act) => (onKept = act);

function filters() {
  const day = byId("jobs-day").value.trim();
  const given = {
    search: byId("jobs-search").value.trim(),
    valuation_date: day && dateIn(day),
    kind: byId("jobs-kind").value,
    kept: byId("jobs-kept").checked,
  };
  return Object.fromEntries(Object.entries(given).filter(([, value]) => value));
}

async function firstJobs(query) {
  const found = { jobs: [], next_cursor: null };
  do {
    const limit = Math.min(length - found.jobs.length, LONGEST_PAGE);
    const page = await listJobs({ ...query, limit, ...(found.next_cursor && { cursor: found.next_cursor }) });
    Object.assign(found, { jobs: [...found.jobs, ...page.jobs], next_cursor: page.next_cursor });
  } while (found.next_cursor && found.jobs.length < length);
  return found;
}

/** It comes again by itself while a job in the list is at work, or the service does not answer. */
export async function refreshJobs(onShow = current) {
  const mine = ++latest;
  current = onShow;
  clearTimeout(nextPoll);
  let isWaiting;
  try {
    const query = filters();
    const found = await firstJobs(query);
    if (mine !== latest) return;
    jobs = found.jobs;
    tell(byId("jobs-fault"), null);
    byId("older-jobs").hidden = !found.next_cursor;
    draw(Object.keys(query).length ? "No job matches." : "None yet.");
    isWaiting = !jobs.every(hasEnded);
  } catch (error) {
    if (mine !== latest) return;
    tell(byId("jobs-fault"), error.choices?.length ? `Is it ${error.choices.join(" or ")}?` : error.message);
    isWaiting = error.isPassing;
  }
  if (isWaiting) nextPoll = setTimeout(refreshJobs, POLL_MILLISECONDS);
}

function tickBox(purpose, job, isEnabled, title = null) {
  const label = `${purpose === "tick" ? "Compare" : "Keep"} ${nameOf(job)}`;
  const attributes = { id: `${purpose}-${job.id}`, class: purpose, value: job.id, "aria-label": label, title };
  return element("input", { type: "checkbox", disabled: isEnabled ? null : "", ...attributes });
}

function row(job) {
  const tick = tickBox("tick", job, job.status === "succeeded" && job.kind !== "explanation");
  const expiry =
    job.expires_at && `Unless it is kept, it is deleted on ${new Date(job.expires_at).toLocaleDateString()}`;
  const link = linkTo(job, { id: `open-${job.id}`, "aria-current": current.includes(job.id) ? "true" : null });
  const outcome = job.headline ? withWholeDates(job.headline) : badge(job.status, job.status);
  const contents = job.contents && element("small", {}, element("bdi", {}, job.contents));
  return [[tick, link], [outcome, contents], when(job), tickBox("keep", job, hasEnded(job), expiry)];
}

function draw(wordsForNone) {
  const focused = document.activeElement.closest("#jobs [id]")?.id;
  redraw(byId("jobs"), [jobs.map(({ id, status, kept }) => [id, status, kept]), current, wordsForNone], () =>
    jobs.length ? table("Past jobs", COLUMNS, jobs.map(row)) : element("p", { class: "muted" }, wordsForNone),
  );
  byId(focused)?.focus({ preventScroll: true });
  showTicks();
}

function showTicks() {
  for (const { id, kept } of jobs) {
    byId(`tick-${id}`).checked = ticked.some((job) => job.id === id);
    byId(`keep-${id}`).checked = kept;
  }
  const marks = ticked.filter(({ kind }) => kind === "mark").length;
  byId("compare").disabled = ticked.length < 2 || marks === 1;
  byId("explain").disabled = marks < 2;
  // A filter may hide a job that is ticked.
  byId("ticked").textContent = ticked.length
    ? `ticked: ${ticked.map(nameOf).join("; ")}`
    : "tick two marks, or two pricings";
}

export async function keep(id, isKept) {
  latest++; // a list that is on its way would undo the tick
  try {
    onKept(await keepJob(id, isKept));
  } finally {
    await refreshJobs();
  }
}

byId("jobs").addEventListener("change", ({ target }) => {
  if (target.matches(".keep")) {
    return keep(target.value, target.checked).catch((error) => {
      tell(byId("jobs-fault"), error.message);
      showTicks();
    });
  }
  const others = ticked.filter(({ id }) => id !== target.value);
  ticked = target.checked ? [...others, jobs.find(({ id }) => id === target.value)].slice(-2) : others;
  return showTicks();
});

for (const type of ["input", "change"]) {
  byId("jobs-filters").addEventListener(type, ({ target }) => {
    if (type === "input" && target === byId("jobs-day") && target.value) return; // half a date is no date
    length = FIRST_PAGE;
    refreshJobs();
  });
}

byId("older-jobs").addEventListener("click", () => {
  length += NEXT_PAGES;
  refreshJobs();
});
