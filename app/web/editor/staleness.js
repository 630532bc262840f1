// Marks a job on show that was not computed on the inputs beside it.

import { isJoined } from "../book/list.js";
import { byId } from "../dom.js";
import { listed } from "../figures.js";
import { covers, differences } from "../pointer.js";
import { currentTask, taskOf } from "./drafts.js";
import { titleAt } from "./faults.js";
import { hasUnreadFile, isAsItCame, readRequest } from "./request.js";

const MOST_CHANGES_NAMED = 4;
const CHANGE_NO_FIGURE = ["/label", "/sources"];
/** A new file differs in thousands of places, which share one title. */
const WHOLE_PART = /^(\/pools\/\d+)?\/(portfolio\/names|quotes|positions|rate(?=\/(?!times|zero_rates)))/;

/** The pointers of the inputs that differ from a job's. */
export function changesFrom({ kind, request }) {
  const now = readRequest(kind);
  const faulty = [...now.faults.map(({ pointer }) => pointer), ...(hasUnreadFile() ? ["/files"] : [])];
  const pointers = [...differences(request, now.request), ...faulty].map((each) => each.match(WHOLE_PART)?.[0] ?? each);
  return [...new Set(pointers)].filter((pointer) => !CHANGE_NO_FIGURE.some((each) => covers(each, pointer)));
}

export const holdsTheBookOf = (job) => changesFrom(job).every((pointer) => covers("/scenarios", pointer));

/** `job` may be null, or of a kind that the form does not make. */
export function markStaleness(job) {
  const task = job && taskOf(job.kind);
  if (task === currentTask() && !isJoined() && !isAsItCame()) return; // the service's answer will tell
  const isOfAnotherTask = Boolean(task) && task !== currentTask();
  const changes = task === currentTask() ? [...new Set(changesFrom(job).map(titleAt))] : [];
  const isStale = isOfAnotherTask || changes.length > 0;
  document.querySelector("main").classList.toggle("is-stale", isStale);
  byId("stale").hidden = !isStale;

  const named = changes.length > MOST_CHANGES_NAMED ? [...changes.slice(0, MOST_CHANGES_NAMED - 1), "more"] : changes;
  const reason = `The form’s inputs are not this job’s.${named.length ? ` They differ in ${listed(named)}.` : ""}`;
  // Left alone while it is the same, or a screen reader would repeat it at every key.
  if (byId("stale-reason").textContent !== reason) byId("stale-reason").textContent = reason;
}
