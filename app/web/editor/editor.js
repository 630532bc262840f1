// The form's buttons and events, and the ways to fill it: a preset, the example, a job, JSON or a fit.

import { button, byId, fill, tell } from "../dom.js";
import { together } from "../files/book.js";
import { clearUnsorted, watchForFiles } from "../files/drop.js";
import { awaitBeforeRunning, dropOf, dropped, hold, load, readForDate, startSlots } from "../files/slots.js";
import { differences, isObject } from "../pointer.js";
import { clearIndexQuotes, showCautions } from "./cautions.js";
import * as drafts from "./drafts.js";
import { clearFaults, markFault, showFaults } from "./faults.js";
import { readField, restateField, writeField } from "./fields.js";
import {
  choice,
  dateField,
  faultOf,
  field,
  form,
  hasPools,
  isInUse,
  isMarking,
  isOverridden,
  readForm,
  reveal,
  showChosenFields,
} from "./form.js";
import { editAsJson } from "./json.js";
import { reviewLeftovers, takeFile } from "./leftovers.js";
import { EXAMPLES, EXAMPLE_DAY, PRESETS } from "./presets.js";
import { continueList, listAt, writeRows } from "./rows.js";
import { runOnce } from "./running.js";
import { changesFrom, holdsTheBookOf } from "./staleness.js";

const taskButtons = [...byId("tasks").querySelectorAll("button")];
let onChange, onRun;

/** `run(kind, request)` is called for a form that can be read. Returns whether this tab had inputs already. */
export function startEditor({ run, changed }) {
  [onChange, onRun] = [() => (showCautions(adoptModel), changed()), run];
  startSlots({ valuationDate, setDate, taken, arrived: makeRoomFor, changed: edited });
  watchForFiles({
    valuationDate,
    takeScenarios,
    beforeLoading: (parts) => parts.some(isForMarks) && switchTask("mark"),
  });
  const isResumed = drafts.startDrafts();
  showTask();

  for (const each of taskButtons) each.addEventListener("click", () => switchTask(each.value));
  form.addEventListener("input", ({ target }) => {
    if (target.dataset.rival) overruleRival(target);
    // An index quote that came with the names would scale a typed spread back to its own level.
    if (target === choice("quality") && target.value !== "names") clearIndexQuotes();
    edited();
  });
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
  byId("try-example").addEventListener("click", () => loadExample("Example book").then(() => runOnce(run, "mark")));
  return isResumed;
}

const isForMarks = (part) => ["pools", "quotes", "positions"].includes(part);

/** A book's files may turn out to be of one pool. */
function taken(part, found, earlier, isNew) {
  if (part !== "pools" || found.pools.length) return takeFile(part, found, earlier, isNew);
  loadRequest("mark", { ...found, pools: null, date: null, notes: null }, "from the files");
}

function takeScenarios(scenarios) {
  switchTask("mark");
  writeRows(listAt("/scenarios"), scenarios);
  edited();
  listAt("/scenarios").scrollIntoView({ block: "nearest" });
}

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

/** The looser of two tolerances applies. So one that is typed sets the other to 0, unless that was typed too. */
function overruleRival(typed) {
  const rival = field(typed.dataset.rival);
  if (["", "0"].includes(rival.value)) rival.value = /[1-9]/.test(typed.value) ? "0" : "";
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
  if (part === "pools") choice("book").value = "pools";
  if (hasPools() && (part === "portfolio" || part === "quotes")) leaveTheBook();
  if (part === "portfolio") choice("quality").value = "names";
  if (part === "rate") choice("rate").value = "file";
}

/** Its currency, and the positions that came with it, are not those of the one pool that takes its place. */
function leaveTheBook() {
  choice("book").value = "one";
  if (choice("rate").value === "own") choice("rate").value = "file";
  writeField(field("/currency"), null);
  if (!dropOf("positions")) hold("positions", null);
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
  const examples = Object.keys(EXAMPLES).map((title) => button(title, () => awaitBeforeRunning(loadExample(title))));
  fill(byId("presets"), isMarking() && examples, presets);
}

export function loadRequest(kind, request, source, fittedMaturity = "") {
  drafts.switchTask(drafts.taskOf(kind));
  drafts.replaceDraft(request, source);
  choice("fitted-maturity").value = fittedMaturity;
  clearUnsorted();
  showTask();
  refresh();
}

async function loadExample(title) {
  const fetchFile = async (path) => new File([await (await fetch(`examples/${path}`)).blob()], path.split("/").at(-1));
  loadRequest("mark", { valuation_date: EXAMPLE_DAY }, "");
  try {
    const files = await dropped(await Promise.all(Object.values(EXAMPLES[title]).flat().map(fetchFile)));
    Object.keys(EXAMPLES[title]).forEach((part, at) => load(part, part === "pools" ? together(files) : files[at]));
  } catch {
    tell(byId("editor-fault"), "The service does not answer.");
  }
}

/** A job that is opened fills the form only where no work would be lost. */
export function offerJob({ kind, request }) {
  if (!drafts.taskOf(kind)) return;
  if (drafts.holdsWork(drafts.taskOf(kind))) switchTask(drafts.taskOf(kind));
  else loadRequest(kind, request, "from the job");
}

/** Scenarios that were typed since the job stay. */
function returnTo(job) {
  switchTask("mark");
  if (!holdsTheBookOf(job)) loadRequest(job.kind, job.request, "from the job");
}

export function runStandardScenarios(job) {
  returnTo(job);
  writeField(field("/stress"), true);
  edited();
  runOnce(onRun, "mark");
}

export function addScenario(job) {
  returnTo(job);
  continueList(listAt("/scenarios"));
}

/** Refuses only what the form would lose. The service judges the rest. */
function applyJson(request) {
  if (!isObject(request) || Array.isArray(request)) throw new Error("The request should be an object");
  switchTask("positions" in request ? "mark" : "tranches" in request ? "price" : drafts.currentTask());
  const before = drafts.takeDraft();
  // The JSON could not show a field that is in question, so that field stays as it was typed.
  const inQuestion = readForm().faults.map(({ pointer }) => [pointer, field(pointer)?.value]);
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
  for (const [pointer, text] of inQuestion) {
    if (!text || field(pointer)?.value !== "") continue;
    field(pointer).value = text;
    reveal(field(pointer));
    settle(field(pointer));
  }
  drafts.noteEdit();
  refresh();
}

/** What the form should know of a job that has just ended. */
export function noteEnding(job) {
  if (drafts.taskOf(job.kind) !== drafts.currentTask()) return;
  if (job.kind === "calibration" && job.result) {
    choice("calibrated").value = JSON.stringify(asRequested(job.result.model));
    onChange();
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
  edited();
  field("/model/rho").focus();
}
