// The form as a request, and back. What the form has no field for is kept, and sent as it came.

import { byId, tell } from "../dom.js";
import { PARTS } from "../files/parts.js";
import { held, hold, isRefused, restoreSlots, saveSlots } from "../files/slots.js";
import { get, isObject, remove, set } from "../pointer.js";
import { readField, restoreField, saveField, writeField } from "./fields.js";
import { showOverrides } from "./overrides.js";
import { LISTS, listAt, restoreRows, rowsOf, saveRows, unlistedIn, writeRows } from "./rows.js";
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
};
let unlisted = {};

export const choice = (name) => form.querySelector(`[data-choice="${name}"]`);
export const field = (pointer) => form.elements.namedItem(pointer);
export const isMarking = () => choice("task").value === "mark";
export const hasPools = () => choice("book").value === "pools";
export const dateField = () => field(isMarking() ? "/valuation_date" : "/schedule/valuation_date");
export const isInUse = (node) => !node.closest("[data-when][hidden]");
export const isOverridden = (pointer) => field(pointer)?.disabled;

const allFields = () => [...form.querySelectorAll("[name]")];
export const partsInUse = () =>
  Object.keys(PARTS).filter((part) => isInUse(form.querySelector(`[data-part="${part}"]`)));
const fixedControls = () => [...form.querySelectorAll("[name], [data-choice]")].filter((each) => !each.closest(".row"));
const keyOf = (control) => control.name || control.dataset.choice;

export function showChosenFields() {
  const hasNames = choice("quality").value === "names";
  if (!hasNames && !isMarking() && choice("pool").value === "names") {
    choice("pool").value = "equal";
    field("/portfolio/pool_size").value ||= held("portfolio")?.length ?? "";
  }
  for (const group of form.querySelectorAll("[data-when]")) {
    const [name, value] = group.dataset.when.split(" ");
    group.hidden = choice(name).value !== value;
  }
  showOverrides(hasNames ? held("portfolio") : null, rowsOf(listAt("/portfolio/index")).length > 0);
  tell(byId("unlisted"), Object.keys(unlisted).length ? `Also sent: ${JSON.stringify(unlisted)}` : null);
}

/** Makes the choice under which a field shows. */
export function reveal(hidden) {
  const [name, value] = hidden.closest("label")?.dataset.when?.split(" ") ?? [];
  if (name && name !== "task") choice(name).value = value;
  showChosenFields();
}

const discountingBy = (rate) => (typeof rate === "number" ? "flat" : rate?.times && rate.zero_rates ? "zeros" : "file");

function choicesFor({ portfolio = {}, pools, model, schedule = {}, rate }) {
  const isByName = isMarking() ? !portfolio.pool_size : portfolio.pool_size === (portfolio.names?.length ?? 0);
  return {
    "fitted-maturity": "",
    calibrated: "",
    book: pools?.length ? "pools" : "one",
    quality: ["x0", "spread_bp", "spreads_bp"].find((name) => name in portfolio) ?? "names",
    pool: isByName ? "names" : portfolio.pool_size ? "equal" : "limit",
    index: "index_spread_bp" in portfolio ? "spread" : "rows",
    model: isMarking() && !model ? "fitted" : "given",
    drift: model?.mu == null ? "volatility" : "mu",
    legs: "maturity_years" in schedule ? "textbook" : "market",
    rate: pools?.length && rate == null ? "own" : discountingBy(rate),
  };
}

/** `source` says where its names, quotes, positions and curve are from. */
export function fillForm(given, source) {
  const request = JSON.parse(JSON.stringify(given, (_, value) => value ?? undefined)); // without its nulls
  for (const [name, value] of Object.entries(choicesFor(request))) choice(name).value = value;
  showChosenFields();

  unlisted = structuredClone(request);
  const take = (pointer) => {
    remove(unlisted, pointer);
    return get(request, pointer);
  };
  restoreSlots({});
  for (const part of partsInUse()) hold(part, take(PARTS[part].pointer), source);
  for (const list of LISTS) writeRows(list, isInUse(list) ? take(list.dataset.rows) : []);
  for (const each of fixedControls().filter(({ name }) => name))
    writeField(each, isInUse(each) ? take(each.name) : null);
  if (choice("pool").value === "names") take("/portfolio/pool_size");
  showChosenFields();
}

/** The request for a kind of job, or with no kind all that the form holds; and the fields that cannot be read. */
export function readForm(kind = null) {
  const request = { ...(!hasPools() && { portfolio: {} }), ...structuredClone(unlisted) };
  const faults = [];
  const isForeign = (name) => kind && KINDS_WITH[name]?.includes(kind) === false;
  const isWanted = ({ name, disabled }) =>
    !disabled && !isForeign(name.split("/")[1]) && !(name.includes("/quote/") && kind && kind !== "calibration");
  for (const name of Object.keys(request).filter(isForeign)) delete request[name];

  for (const list of LISTS.filter(isInUse)) {
    const items = rowsOf(list).map(unlistedIn);
    if (kind && kind !== "calibration") items.forEach((item) => delete item.quote);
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
  for (const part of partsInUse()) {
    const { pointer, missing } = PARTS[part];
    if (held(part)) set(request, pointer, held(part));
    else if (part !== "quotes" || !isObject(request.model)) faults.push({ pointer, detail: missing });
  }
  if (!isMarking() && choice("pool").value === "names") request.portfolio.pool_size = held("portfolio")?.length;
  return { request, faults };
}

export const refusedFiles = () =>
  partsInUse()
    .filter(isRefused)
    .map((part) => ({ pointer: PARTS[part].pointer, detail: "The file was refused. Settle that, or discard it" }));

/** In the form of the service's own faults. */
export function faultOf({ name }, error) {
  if (!(error instanceof Unclear)) throw error;
  return { pointer: name, detail: error.message, choices: error.choices };
}

/** All that the form holds, as JSON can keep it: text that is no number too. */
export const saveForm = () => ({
  controls: Object.fromEntries(fixedControls().map((each) => [keyOf(each), saveField(each)])),
  rows: Object.fromEntries(LISTS.map((list) => [list.dataset.rows, saveRows(list)])),
  slots: saveSlots(),
  unlisted,
});

export function restoreForm(saved) {
  for (const each of fixedControls()) restoreField(each, saved.controls[keyOf(each)]);
  for (const list of LISTS) restoreRows(list, saved.rows[list.dataset.rows]);
  restoreSlots(saved.slots);
  unlisted = saved.unlisted;
  showChosenFields();
}
