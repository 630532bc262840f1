// The form's buttons and events, and the ways to fill it: a preset, the example, a job, JSON or a fit.

import { button, byId, fill, tell } from "../dom.js";
import { clearUnsorted, watchForFiles } from "../files/drop.js";
import { awaitBeforeRunning, dropped, load, readForDate, startSlots } from "../files/slots.js";
import { differences, isObject } from "../pointer.js";
import * as drafts from "./drafts.js";
import { clearFaults, markFault } from "./faults.js";
import { readField, restateField, writeField } from "./fields.js";
import {
  choice,
  dateField,
  faultOf,
  field,
  form,
  isInUse,
  isMarking,
  isOverridden,
  readForm,
  showChosenFields,
} from "./form.js";
import { editAsJson } from "./json.js";
import { reviewLeftovers, takeFile } from "./leftovers.js";
import { EXAMPLE, PRESETS } from "./presets.js";
import { listAt, writeRows } from "./rows.js";
import { runOnce } from "./running.js";

const taskButtons = [...byId("tasks").querySelectorAll("button")];
let onChange;

/** `run(kind, request)` is called for a form that can be read. Returns whether this tab had inputs already. */
export function startEditor({ run, changed }) {
  onChange = changed;
  startSlots({ valuationDate, setDate, taken: takeFile, arrived: makeRoomFor, changed: edited });
  watchForFiles({ valuationDate, beforeLoading: (parts) => parts.some(isForMarks) && switchTask("mark") });
  const isResumed = drafts.startDrafts();
  showTask();

  for (const each of taskButtons) each.addEventListener("click", () => switchTask(each.value));
  form.addEventListener("input", edited);
  form.addEventListener("change", ({ target }) => (target.name ? settle(target) : refresh()));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    runOnce(run, isMarking() ? "mark" : (event.submitter?.value ?? "pricing"));
  });
  byId("undo").addEventListener("click", () => {
    drafts.bringBack();
    byId("presets").firstChild.focus();
    refresh();
  });
  byId("show-json").addEventListener("click", () => editAsJson(readForm().request, applyJson));
  byId("try-example").addEventListener("click", () => loadExample().then(() => runOnce(run, "mark")));
  return isResumed;
}

const isForMarks = (part) => part === "quotes" || part === "positions";

function refresh() {
  showChosenFields();
  readForDate();
  onChange();
}

function edited() {
  drafts.noteEdit();
  reviewLeftovers();
  clearFaults(byId("files"));
  showChosenFields();
  onChange();
}

/** A field that was just left shows how it was read, or why it was not. */
function settle(changed) {
  clearFaults(changed);
  try {
    restateField(changed);
  } catch (error) {
    markFault(faultOf(changed, error));
  }
  refresh();
}

function valuationDate() {
  try {
    return isInUse(dateField()) ? readField(dateField()) : undefined;
  } catch {
    return undefined; // the field itself says what is wrong
  }
}

function setDate(date) {
  writeField(dateField(), date);
  edited();
  settle(dateField());
}

function makeRoomFor(part) {
  if (part === "portfolio") choice("quality").value = "names";
  if (part === "rate") choice("rate").value = "file";
}

function switchTask(task) {
  drafts.switchTask(task);
  showTask();
  refresh();
}

function showTask() {
  for (const each of taskButtons) each.ariaPressed = each.value === drafts.currentTask();
  const presets = Object.entries(PRESETS[drafts.currentTask()]).map(([title, request]) =>
    button(title, () => loadRequest(drafts.currentTask(), request, "invented")),
  );
  fill(byId("presets"), isMarking() && button("Example files", () => awaitBeforeRunning(loadExample())), presets);
}

export function loadRequest(kind, request, source) {
  drafts.switchTask(drafts.taskOf(kind));
  drafts.replaceDraft(request, source);
  clearUnsorted();
  showTask();
  refresh();
}

async function loadExample() {
  loadRequest("mark", EXAMPLE.request, "");
  try {
    const fetchFile = async (name) => new File([await (await fetch(`examples/${name}`)).blob()], name);
    const files = await dropped(await Promise.all(Object.values(EXAMPLE.files).map(fetchFile)));
    Object.keys(EXAMPLE.files).forEach((part, at) => load(part, files[at]));
  } catch {
    tell(byId("editor-fault"), "The service does not answer.");
  }
}

/** A job that is opened fills the form only where no work would be lost. */
export function offerJob({ kind, request }) {
  if (drafts.holdsWork(drafts.taskOf(kind))) switchTask(drafts.taskOf(kind));
  else loadRequest(kind, request, "from the job");
}

/** Refuses only what the form would lose. The service judges the rest. */
function applyJson(request) {
  if (!isObject(request) || Array.isArray(request)) throw new Error("The request should be an object");
  switchTask("positions" in request ? "mark" : "tranches" in request ? "price" : drafts.currentTask());
  const before = drafts.takeDraft();
  let lost;
  try {
    drafts.replaceDraft(request, "from the JSON");
    lost = differences(request, readForm().request).find((pointer) => !isOverridden(pointer));
  } catch {
    lost = "a part of this shape";
  }
  if (lost) {
    drafts.showDraft(before);
    throw new Error(`The form has no place for ${lost}`);
  }
  drafts.noteEdit();
  refresh();
}

export function adoptModel(model) {
  const rounded = JSON.parse(JSON.stringify(model), (_, value) =>
    typeof value === "number" ? Number(value.toPrecision(6)) : value,
  );
  switchTask("price");
  choice("drift").value = model.mu == null ? "volatility" : "mu";
  for (const name of ["rho", "mu", "volatility", "basis", "monitoring"]) {
    writeField(field(`/model/${name}`), rounded[name]);
  }
  writeRows(listAt("/model/jumps"), rounded.jumps);
  edited();
  field("/model/rho").focus();
}
