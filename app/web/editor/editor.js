// The form's buttons, and what a preset or a file does to it.

import { byId, element, tell } from "../dom.js";
import { clearFaults, showFaults } from "./faults.js";
import { writeField } from "./fields.js";
import { choice, field, fillForm, readForm, showChosenFields } from "./form.js";
import { editAsJson } from "./json.js";
import { setNames } from "./names.js";
import { PRESETS } from "./presets.js";
import { fileObstacle, forgetFile, watchForFiles } from "./upload.js";

const form = byId("editor");

/** A preset's index quote belongs to its invented names, and must not rescale a file's. */
let indexQuoteIsPresets = false;

export function startEditor() {
  for (const title of Object.keys(PRESETS)) {
    byId("presets").append(element("button", { type: "button", click: () => loadPreset(title) }, title));
  }
  loadPreset(Object.keys(PRESETS)[0]);
  watchForFiles(takeNames);
  form.addEventListener("change", (event) => event.target.dataset.choice && showChosenFields());
  field("/portfolio/index_spread_bp").addEventListener("input", () => (indexQuoteIsPresets = false));
  byId("show-json").addEventListener("click", () =>
    editAsJson(readForm().request, (request) => loadRequest(request, "Names from JSON")),
  );
}

export function loadRequest(request, namesTitle) {
  forgetFile();
  clearFaults();
  fillForm(request, namesTitle);
  markPreset(null);
  indexQuoteIsPresets = false;
}

function loadPreset(title) {
  loadRequest(PRESETS[title], "Invented names");
  markPreset(title);
  indexQuoteIsPresets = true;
}

function markPreset(title) {
  for (const button of byId("presets").children) button.setAttribute("aria-pressed", button.textContent === title);
}

function takeNames(names, fileName) {
  const indexQuote = field("/portfolio/index_spread_bp");
  const notes = [];
  if (indexQuote.value && indexQuoteIsPresets) {
    indexQuote.value = "";
    notes.push("The preset’s index quote was cleared, so the spreads are priced as they are.");
  }
  const poolSize = field("/portfolio/pool_size");
  if (choice("pool").value === "finite" && Number(poolSize.value) !== names.length) {
    notes.push(`The pool size is now ${names.length}, the number of names.`);
  }
  poolSize.value = names.length;
  choice("quality").value = "names";
  setNames(names, fileName);
  showChosenFields();
  clearFaults();
  markPreset(null);
  return notes;
}

export function adoptModel(model) {
  choice("drift").value = model.mu == null ? "volatility" : "mu";
  for (const name of ["rho", "mu", "volatility"]) {
    writeField(field(`/model/${name}`), model[name] == null ? null : Number(model[name].toPrecision(6)));
  }
  showChosenFields();
  field("/model/rho").focus();
}

/** `run(kind, request)` is called for a form that can be read. Presses while it is at work are ignored. */
export function onRun(run) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.ariaBusy === "true") return;
    const kind = event.submitter?.value ?? "pricing";
    const { request, faults } = readForm(kind);
    if (choice("quality").value === "names" && fileObstacle())
      faults.push({ pointer: "/portfolio", detail: fileObstacle() });
    if (faults.length) return showFaults(faults);
    clearFaults();
    form.ariaBusy = "true";
    await run(kind, request);
    form.ariaBusy = "false";
  });
}

export function showRefusal(error) {
  if (error.errors?.length) showFaults(error.errors);
  else tell(byId("editor-fault"), error.message);
}
