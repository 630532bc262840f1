// The form's fields as part of a request, and back. What the form has no field for is kept, and sent as it came.

import { byId, tell } from "../dom.js";
import { get, remove, set } from "../pointer.js";
import { readField, restoreField, saveField, writeField } from "./fields.js";
import { LISTS, restoreRows, rowsOf, saveRows, unlistedIn, writeRows } from "./rows.js";
import { Unclear } from "./typed.js";

export const form = byId("editor");

/** The fields that only some kinds of job have. */
const KINDS_WITH = {
  measures: ["risk", "mark"],
  jump_elasticity: ["risk", "mark"],
  copula: ["calibration", "mark"],
  jump_to_default_names: ["risk"],
  risk_accuracy: ["risk", "mark"],
  fit: ["calibration", "mark"],
  implied_correlations: ["calibration"],
  loss_distribution: ["pricing", "mark"],
};
let unlisted = {};

export const choice = (name) => form.querySelector(`[data-choice="${name}"]`);
export const field = (pointer) => form.elements.namedItem(pointer);
export const isMarking = () => choice("task").value === "mark";
export const dateField = () => field(isMarking() ? "/valuation_date" : "/schedule/valuation_date");
export const isInUse = (node) => !node.closest("[data-when][hidden]");

const allFields = () => [...form.querySelectorAll("[name]")];
const fixedControls = () => [...form.querySelectorAll("[name], [data-choice]")].filter((each) => !each.closest(".row"));
const keyOf = (control) => control.name || control.dataset.choice;

export function showChosenFields() {
  for (const group of form.querySelectorAll("[data-when]")) {
    const [name, value] = group.dataset.when.split(" ");
    group.hidden = choice(name).value !== value;
  }
  field("/portfolio/pool_size").required = !isMarking();
  for (const box of form.querySelectorAll("[data-entry-of]")) {
    box.checked = Boolean(readField(field(box.dataset.entryOf))?.includes(box.value));
  }
  tell(byId("unlisted"), Object.keys(unlisted).length ? `Also sent: ${JSON.stringify(unlisted)}` : null);
}

/** A tick box stands for one entry of a list, which a hidden field holds. */
export function applyTick(box) {
  const list = field(box.dataset.entryOf);
  const entries = [
    ...(readField(list) ?? []).filter((entry) => entry !== box.value),
    ...(box.checked ? [box.value] : []),
  ];
  writeField(list, entries.length ? entries : null);
}

/** Makes the choice under which a field shows. */
export function reveal(hidden) {
  const [name, value] = hidden.closest("label")?.dataset.when?.split(" ") ?? [];
  if (name && name !== "task") choice(name).value = value;
  showChosenFields();
}

export function discountingBy(rate) {
  if (typeof rate === "number") return "flat";
  return rate?.times && rate.zero_rates ? "zeros" : "file";
}

function choicesFor({ portfolio = {}, model, schedule = {}, rate }, nameCount) {
  const pool = portfolio.pool_size ? "equal" : "limit";
  return {
    "fitted-maturity": "",
    calibrated: "",
    "new-names": "",
    quality: ["x0", "spread_bp", "spreads_bp"].find((name) => name in portfolio) ?? "names",
    pool: isMarking() ? "equal" : portfolio.pool_size === nameCount ? "names" : pool,
    index: "index_spread_bp" in portfolio ? "spread" : "rows",
    model: isMarking() && !model ? "fitted" : "given",
    drift: model?.mu == null ? "volatility" : "mu",
    legs: "maturity_years" in schedule ? "textbook" : "market",
    rate: discountingBy(rate),
  };
}

/** `nameCount` is that of the names that go with the request. */
export function fillForm(request, nameCount = 0) {
  for (const [name, value] of Object.entries(choicesFor(request, nameCount))) choice(name).value = value;
  showChosenFields();

  unlisted = structuredClone(request);
  const take = (pointer) => {
    remove(unlisted, pointer);
    return get(request, pointer);
  };
  for (const list of LISTS) writeRows(list, isInUse(list) ? take(list.dataset.rows) : []);
  for (const each of fixedControls().filter(({ name }) => name))
    writeField(each, isInUse(each) ? take(each.name) : null);
  if (choice("pool").value === "names") take("/portfolio/pool_size");
  showChosenFields();
}

/** The fields for a kind of job, or with no kind all that the form holds; and those that cannot be read. */
export function readForm(kind = null) {
  const request = structuredClone(unlisted);
  const faults = [];
  const isForeign = (name) => kind && KINDS_WITH[name]?.includes(kind) === false;
  const takesQuotes = !kind || kind === "calibration";
  const isWanted = ({ name }) => !isForeign(name.split("/")[1]) && (takesQuotes || !name.includes("/quote/"));
  for (const name of Object.keys(request).filter(isForeign)) delete request[name];

  for (const list of LISTS.filter(isInUse)) {
    const items = rowsOf(list).map(unlistedIn);
    if (!takesQuotes) items.forEach((item) => delete item.quote);
    if (items.length) set(request, list.dataset.rows, items);
  }
  for (const each of allFields().filter(isInUse).filter(isWanted)) {
    try {
      const value = readField(each);
      if (value !== undefined) set(request, each.name, value);
    } catch (error) {
      faults.push(faultOf(each, error));
    }
  }
  return { request, faults };
}

/** In the form of the service's own faults. */
export function faultOf({ name }, error) {
  if (!(error instanceof Unclear)) throw error;
  return { pointer: name, detail: error.message, choices: error.choices };
}

/** All that the form holds, as JSON can keep it: text that is no number too. */
export const saveForm = () => ({
  controls: Object.fromEntries(fixedControls().map((each) => [keyOf(each), saveField(each)])),
  rows: Object.fromEntries(LISTS.map((list) => [list.dataset.rows, saveRows(list)])),
  unlisted,
});

export function restoreForm(saved) {
  for (const each of fixedControls()) restoreField(each, saved.controls[keyOf(each)]);
  for (const list of LISTS) restoreRows(list, saved.rows[list.dataset.rows]);
  unlisted = saved.unlisted;
  showChosenFields();
}
