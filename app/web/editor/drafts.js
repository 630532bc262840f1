// Each task has a draft: all that was typed or loaded for it. Drafts stay in this tab, through a reload too.

import { byId } from "../dom.js";
import { clearFaults } from "./faults.js";
import { choice, fillForm, restoreForm, saveForm } from "./form.js";
import { restoreLeftovers, saveLeftovers } from "./leftovers.js";
import { PRESETS } from "./presets.js";

const SLOT = "tranchery-drafts-2";
const MOST_SET_ASIDE = 5;

/** The drafts of the tasks that are not on show. */
let shelf = {};
/** Whether the form holds work of the user's. */
let isEdited = false;
/** The work that presets and jobs have pushed out of the form, the latest last. */
let setAside = [];

/** An explanation is made from two jobs, and has no task. */
export const taskOf = (kind) => (kind === "explanation" ? null : kind === "mark" ? "mark" : "price");
export const currentTask = () => choice("task").value;
export const holdsWork = (task) => (task === currentTask() ? isEdited : Boolean(shelf[task]?.isEdited));
export const noteEdit = () => (isEdited = true);

const currentWork = () => ({ form: saveForm(), leftovers: saveLeftovers(), isEdited });
export const takeDraft = () => ({ ...currentWork(), setAside });

export function showDraft(draft) {
  clearFaults();
  restoreForm(draft.form);
  restoreLeftovers(draft.leftovers);
  ({ isEdited, setAside } = draft);
  byId("replaced").hidden = !setAside.length;
}

/** Fills the form. Work that this pushes out can be brought back. */
export function replaceDraft(request, source) {
  if (isEdited) setAside = [...setAside, currentWork()].slice(-MOST_SET_ASIDE);
  clearFaults();
  fillForm(request, source);
  restoreLeftovers({ doubted: [], usedDate: request.valuation_date });
  isEdited = false;
  byId("replaced").hidden = !setAside.length;
}

/** What was typed meanwhile joins the back of the queue, so this loses nothing either. */
export const bringBack = () =>
  showDraft({ ...setAside.at(-1), setAside: [...(isEdited ? [currentWork()] : []), ...setAside.slice(0, -1)] });

export function switchTask(task) {
  if (task === currentTask()) return;
  if (currentTask()) shelf[currentTask()] = takeDraft();
  if (shelf[task]) return showDraft(shelf[task]);
  choice("task").value = task;
  [isEdited, setAside] = [false, []];
  replaceDraft(Object.values(PRESETS[task])[0], "invented");
}

/** Returns whether it could. The files' bytes go first if space is short: they serve only to read a file again. */
function store() {
  const drafts = { task: currentTask(), shelf: { ...shelf, [currentTask()]: takeDraft() } };
  return [null, (key, value) => (key === "base64" ? undefined : value)].some((replacer) => {
    try {
      sessionStorage.setItem(SLOT, JSON.stringify(drafts, replacer));
      return true;
    } catch {
      return false;
    }
  });
}

/** Returns whether this tab had drafts. */
export function startDrafts() {
  const stored = JSON.parse(sessionStorage.getItem(SLOT));
  shelf = stored?.shelf ?? {};
  switchTask(stored?.task ?? "mark");
  addEventListener("beforeunload", (event) => store() || event.preventDefault());
  addEventListener("visibilitychange", () => document.hidden && store()); // a phone may close a tab with no notice
  return Boolean(stored);
}
