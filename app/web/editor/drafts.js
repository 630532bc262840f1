// Each task has a draft: its fields and its list of files, with the changes that can be undone.
// Drafts stay in this tab, through a reload too.

import { EMPTY_LIST, currentList, replaceList } from "../book/list.js";
import { byId } from "../dom.js";
import { clearFaults } from "./faults.js";
import { choice, fillForm, restoreForm, saveForm } from "./form.js";
import { PRESETS } from "./presets.js";
import { split } from "./request.js";

const SLOT = "tranchery-drafts-3";
const MOST_UNDONE = 100;
/** What to try to keep through a reload: how many changes to undo, and files up to how many characters. */
const STORED_IN_TURN = [
  [5, Infinity],
  [0, Infinity],
  [0, 200_000],
  [0, 0],
];

/** By task: the state `now`, and the `earlier` and `later` ones, each with the change that followed or led to it. */
let drafts = {};
/** The field that the last change was typed in. Further keys there belong to the same change. */
let typingIn = null;
let isDiscarded = false;

/** An explanation is made from two jobs, and has no task. */
export const taskOf = (kind) => (kind === "explanation" ? null : kind === "mark" ? "mark" : "price");
export const currentTask = () => choice("task").value;
const draft = () => drafts[currentTask()];

/** Whether the task's form holds work that no preset or job has. */
export const holdsWork = (task) => Boolean(drafts[task]?.now.isEdited);

/** Takes in what follows from the last change, as a part of that change. */
export function amend(isEdited = draft().now.isEdited) {
  draft().now = { form: saveForm(), list: currentList(), isEdited };
}

/** Notes a change that has just been made, in words such as “Took out quotes.csv”. */
export function record(change, { field = null, isEdited = true } = {}) {
  if (!field || field !== typingIn) {
    draft().earlier = [...draft().earlier, { state: draft().now, change }].slice(-MOST_UNDONE);
  }
  draft().later = [];
  typingIn = field;
  amend(isEdited);
  showLastChange();
}

export const finishTyping = () => (typingIn = null);

function step(from, to) {
  const { state, change } = draft()[from].pop();
  draft()[to].push({ state: draft().now, change });
  draft().now = state;
  show();
}

export const undo = () => step("earlier", "later");
export const redo = () => step("later", "earlier");

/** Shows the draft as it was last recorded. */
export function show() {
  typingIn = null;
  clearFaults();
  restoreForm(draft().now.form);
  replaceList(draft().now.list);
  showLastChange();
}

function showLastChange() {
  const { earlier, later } = draft();
  byId("last-change").textContent = later.length ? `Undone: ${later.at(-1).change}` : (earlier.at(-1)?.change ?? "");
  byId("undo").disabled = !earlier.length;
  byId("redo").hidden = !later.length;
}

/** Fills the form and the list. `title` is what the list calls the request's book. */
export function fillWith(request, title) {
  const [book, rest] = split(request);
  clearFaults();
  fillForm(rest, book?.portfolio?.names?.length);
  replaceList({ ...EMPTY_LIST, previous: book && { title, request: book } });
}

export function switchTask(task) {
  if (task === currentTask()) return;
  choice("task").value = task;
  if (drafts[task]) return show();
  drafts[task] = { earlier: [], later: [] };
  fillWith(Object.values(PRESETS[task])[0], "Invented names");
  amend(false);
  showLastChange();
}

/** Returns whether no file was lost. If space is short, the changes to undo go first, and then the largest files. */
function store() {
  const fits = ([changes, longestFile]) => {
    const shortened = (key, value) => {
      if (key === "earlier" || key === "later") return value.slice(Math.max(value.length - changes, 0));
      return key === "base64" && value?.length > longestFile ? undefined : value;
    };
    try {
      sessionStorage.setItem(SLOT, JSON.stringify({ task: currentTask(), drafts }, shortened));
      return true;
    } catch {
      return false;
    }
  };
  sessionStorage.removeItem(SLOT); // an older draft must never come back in place of this one
  return STORED_IN_TURN.find(fits)?.[1] === Infinity;
}

/** For a tab that passes to the holder of another key. */
export function discardDrafts() {
  isDiscarded = true;
  sessionStorage.removeItem(SLOT);
}

/** Returns whether this tab had drafts. */
export function startDrafts() {
  const stored = JSON.parse(sessionStorage.getItem(SLOT));
  drafts = stored?.drafts ?? {};
  switchTask(stored?.task ?? "mark");
  addEventListener("beforeunload", (event) => isDiscarded || store() || event.preventDefault());
  // A phone may close a tab with no notice.
  addEventListener("visibilitychange", () => document.hidden && !isDiscarded && store());
  return Boolean(stored);
}
