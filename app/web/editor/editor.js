// The form's buttons and events, and the ways to fill it: a preset, the example, a job, JSON or a fit.

import { allArrived, receive, watchForFiles } from "../book/drop.js";
import { changeList, currentList, join, reportOn, whenAnswered } from "../book/list.js";
import { button, byId, fill, tell } from "../dom.js";
import { markTitle, nameOf } from "../naming.js";
import { differences, isObject } from "../pointer.js";
import { clearIndexQuotes, showCautions } from "./cautions.js";
import * as drafts from "./drafts.js";
import { clearFaults, markFault, showFaults } from "./faults.js";
import { restateField, writeField } from "./fields.js";
import { addFiles, adoptScenarios, drawFiles, noteDate, startFiles, takeNewFiles } from "./files.js";
import { applyTick, choice, dateField, faultOf, field, form, isMarking, reveal, showChosenFields } from "./form.js";
import { editAsJson } from "./json.js";
import { EXAMPLES, EXAMPLE_DAY, PRESETS } from "./presets.js";
import { fieldsToJoin, joinedBook, readRequest } from "./request.js";
import { continueList, listAt, writeRows } from "./rows.js";
import { runOnce } from "./running.js";
import { changesFrom, holdsTheBookOf } from "./staleness.js";
import { titleOf } from "./wording.js";

const taskButtons = [...byId("tasks").querySelectorAll("button")];
let onChange, onRun;

/** `run(kind, request)` is called for a form that can be read. Returns whether this tab had inputs already. */
export function startEditor(hooks) {
  [onChange, onRun] = [hooks.changed, hooks.run];
  startFiles({ changed, refresh, switchTask });
  watchForFiles(addFiles);
  whenAnswered(() => {
    takeNewFiles();
    refresh();
  });
  const isResumed = drafts.startDrafts();
  showTask();
  refresh();

  for (const each of taskButtons) {
    each.addEventListener("click", () => {
      switchTask(each.value);
      form.querySelector(".sections").scrollTop = 0;
    });
  }
  form.addEventListener("input", ({ target }) => target.type !== "file" && typed(target));
  form.addEventListener("change", ({ target }) => target.name && settle(target));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    runOnce(onRun, isMarking() ? "mark" : (event.submitter?.value ?? "pricing"));
  });
  for (const adder of form.querySelectorAll("[data-adds]"))
    adder.addEventListener("click", () => addRow(adder.dataset.adds));
  for (const action of ["undo", "redo"]) {
    byId(action).addEventListener("click", () => {
      drafts[action]();
      byId(byId("undo").disabled ? "redo" : byId("redo").hidden ? "undo" : action).focus();
      refresh();
    });
  }
  byId("show-json").addEventListener("click", async () => {
    await allArrived();
    await join(fieldsToJoin());
    editAsJson(readRequest().request, applyJson);
  });
  byId("try-example").addEventListener("click", async () => {
    if (await loadExample("Example book")) runOnce(onRun, "mark");
  });
  return isResumed;
}

/** Shows the form as it stands. The service hears of a field once it is left, and not at every key. */
function refresh({ isTyping = false } = {}) {
  showChosenFields();
  if (!isTyping) join(fieldsToJoin());
  drawFiles();
  showCautions({ changed, adoptModel });
  onChange();
}

/** `change` says what was just done, for undoing it. */
function changed(change, options) {
  drafts.record(change, options);
  clearFaults(byId("files"));
  refresh({ isTyping: Boolean(options?.field) });
}

function typed(control) {
  if (control.dataset.rows)
    return changed(`Changed the ${control.closest("[data-title]").dataset.title.toLowerCase()}`);
  if (control.dataset.rival) overruleRival(control);
  if (control.dataset.entryOf) applyTick(control);
  if (control === choice("quality") && control.value !== "names") leaveTheNames();
  const isText = control.type === "text";
  return changed(`Changed “${titleOf(control)}”`, { field: isText ? control : null });
}

/** The looser of two tolerances applies. So one that is typed sets the other to 0, unless that was typed too. */
function overruleRival(tolerance) {
  const rival = field(tolerance.dataset.rival);
  if (["", "0"].includes(rival.value)) rival.value = /[1-9]/.test(tolerance.value) ? "0" : "";
}

/** An index quote that came with the names would scale a typed spread back to its own level. */
function leaveTheNames() {
  clearIndexQuotes();
  if (choice("pool").value !== "names") return;
  choice("pool").value = "equal";
  field("/portfolio/pool_size").value ||= joinedBook().portfolio?.names?.length ?? "";
}

/** A field that was just left shows how it was read, or why it was not. */
function settle(left) {
  clearFaults(left);
  try {
    restateField(left);
    if (left === field("/valuation_date")) noteDate(left.value);
  } catch (error) {
    markFault(faultOf(left, error));
  }
  drafts.finishTyping();
  drafts.amend();
  refresh();
}

function addRow(pointer) {
  if (pointer === "/scenarios") adoptScenarios();
  continueList(listAt(pointer));
}

function switchTask(task) {
  drafts.switchTask(task);
  showTask();
  refresh();
}

function showTask() {
  const task = drafts.currentTask();
  for (const each of taskButtons) each.ariaPressed = each.value === task;
  const presets = Object.entries(PRESETS[task]).map(([title, request]) =>
    button(title, () => loadRequest(task, request, { title: "Invented names", change: `Started from ${title}` })),
  );
  const examples = Object.keys(EXAMPLES).map((title) => button(title, () => loadExample(title)));
  fill(byId("presets"), isMarking() && examples, presets);
}

/** `title` is what the list calls the request's book, and `change` what undoing calls the loading. */
export function loadRequest(kind, request, { title, change, fittedMaturity = "" }) {
  drafts.switchTask(drafts.taskOf(kind));
  drafts.fillWith(request, title);
  choice("fitted-maturity").value = fittedMaturity;
  showTask();
  changed(change, { isEdited: false });
}

export function loadJob(job) {
  const title = job.kind === "mark" ? markTitle(job.request) : nameOf(job);
  loadRequest(job.kind, job.request, { title, change: `Started from ${title}` });
}

/** Resolves to whether its files arrived. */
async function loadExample(title) {
  const fetchFile = async (path) => new File([await (await fetch(`examples/${path}`)).blob()], path.split("/").at(-1));
  const start = (files) => {
    switchTask("mark");
    drafts.fillWith({});
    writeField(dateField(), EXAMPLE_DAY);
    changeList({ files });
    changed(`Started from ${title}`, { isEdited: false });
  };
  try {
    await receive(Promise.all(EXAMPLES[title].map(fetchFile)), start);
    return true;
  } catch {
    tell(byId("editor-fault"), "The service does not answer.");
    return false;
  }
}

/** A job that is opened fills the form, unless that holds work which has not been run. */
export function offerJob(job) {
  const task = drafts.taskOf(job.kind);
  if (!task) return;
  switchTask(task);
  if (!drafts.holdsWork(task) && changesFrom(job).length) loadJob(job);
}

/** Scenarios that were typed since the job stay. */
function returnTo(job) {
  switchTask("mark");
  if (!holdsTheBookOf(job)) loadJob(job);
}

export function runStandardScenarios(job) {
  returnTo(job);
  writeField(field("/stress"), true);
  changed("Asked for the standard scenarios");
  runOnce(onRun, "mark");
}

export function addScenario(job) {
  returnTo(job);
  addRow("/scenarios");
}

/** Refuses only what the form would lose. The service judges the rest. */
function applyJson(request) {
  if (!isObject(request) || Array.isArray(request)) throw new Error("The request should be an object");
  switchTask("positions" in request ? "mark" : "tranches" in request ? "price" : drafts.currentTask());
  const before = readRequest();
  if (!differences(request, before.request).length) return;
  // The JSON could not show a field that is in question, so that field stays as it was typed.
  const inQuestion = before.faults.map(({ pointer }) => [pointer, field(pointer).value]);
  // Nor could it show a file that has not been read.
  const unread = currentList().files.filter((file) => !reportOn(file) || reportOn(file).problems.length);
  let lost;
  try {
    drafts.fillWith(request, "The request’s JSON");
    [lost] = differences(request, readRequest().request);
  } catch {
    lost = "a part of this shape";
  }
  if (lost) {
    drafts.show();
    refresh();
    throw new Error(`The form has no place for ${lost}`);
  }
  const stillOpen = inQuestion.filter(([pointer, text]) => text && field(pointer)?.value === "");
  for (const [pointer, text] of stillOpen) {
    field(pointer).value = text;
    reveal(field(pointer));
  }
  changeList({ files: unread });
  changed("Edited as JSON");
  stillOpen.forEach(([pointer]) => settle(field(pointer)));
}

/** What the form should know of a job that has just ended. */
export function noteEnding(job) {
  if (drafts.taskOf(job.kind) !== drafts.currentTask()) return;
  if (job.kind === "calibration" && job.result) {
    choice("calibrated").value = JSON.stringify(asRequested(job.result.model));
    drafts.amend();
    refresh({ isTyping: true });
  }
  // Some faults show only once the model is fitted, such as a scenario that takes its correlation below 0.
  const [, pointer, detail] = job.error?.message.match(/(?:^|\s)(\/\S+): (.*)/s) ?? [];
  if (job.error?.code === "refused" && pointer && !changesFrom(job).length) {
    showFaults([{ pointer, detail }], "The job was refused");
  }
}

/** A result's model, without what it spells out of the defaults. */
export function asRequested({ monitoring, basis, jumps, ...model }) {
  return {
    ...model,
    monitoring: monitoring === "continuous" ? null : monitoring,
    basis: basis === 1 ? null : basis,
    jumps: jumps?.length ? jumps : null,
  };
}

export function adoptModel(model) {
  switchTask("price");
  choice("drift").value = model.mu == null ? "volatility" : "mu";
  for (const name of ["rho", "mu", "volatility", "basis", "monitoring", "skew"]) {
    writeField(field(`/model/${name}`), model[name]);
  }
  writeRows(listAt("/model/jumps"), model.jumps ?? []);
  choice("calibrated").value = choice("fitted-maturity").value = "";
  changed("Took the calibration’s model");
  field("/model/rho").focus();
}
