// The form as a request, and back. What the form has no field for is kept, and sent as it came.

import { byId, tell } from "../dom.js";
import { FieldFault, readField, writeField } from "./fields.js";
import { currentNames, setNames, showNames } from "./names.js";
import { get, isObject, remove, set } from "./pointer.js";
import { setTranches, trancheCount } from "./tranches.js";

const form = byId("editor");
const OWN_FIELDS = {
  risk: ["measures", "jump_to_default_names", "risk_accuracy"],
  calibration: ["fit", "implied_correlations"],
};
let unlisted = {};

export const choice = (name) => form.querySelector(`[data-choice="${name}"]`);
export const field = (pointer) => form.elements.namedItem(pointer);
const allFields = () => [...form.querySelectorAll("[name]")];
const isInUse = (each) => !each.closest("[data-when][hidden]");

export function showChosenFields() {
  for (const group of form.querySelectorAll("[data-when]")) {
    const [name, value] = group.dataset.when.split(" ");
    group.hidden = choice(name).value !== value;
  }
  showNames(choice("quality").value === "names");
}

export function fillForm(request, namesTitle) {
  const { portfolio = {}, model = {}, schedule = {} } = request;
  choice("quality").value = portfolio.x0 != null ? "distance" : portfolio.spread_bp != null ? "spread" : "names";
  choice("pool").value = portfolio.pool_size == null ? "limit" : "finite";
  choice("drift").value = model.mu == null ? "volatility" : "mu";
  choice("legs").value = schedule.maturity_years == null ? "market" : "textbook";
  choice("rate").value = isObject(request.rate) ? "curve" : "flat";
  setNames(portfolio.names, namesTitle);
  setTranches(request.tranches);
  showChosenFields();

  unlisted = structuredClone(request);
  for (const each of allFields()) writeField(each, isInUse(each) ? get(request, each.name) : null);
  for (const pointer of [...allFields().map((each) => each.name), "/portfolio/names", "/tranches"])
    remove(unlisted, pointer);
  tell(byId("unlisted"), Object.keys(unlisted).length ? `Also sent: ${JSON.stringify(unlisted)}` : null);
}

/** The request for a kind of job, or with no kind all that the form holds; and the fields that cannot be read. */
export function readForm(kind = null) {
  const request = { model: {}, portfolio: {}, schedule: {}, ...structuredClone(unlisted) };
  request.tranches = Array.from({ length: trancheCount() }, () => ({}));
  const foreign = Object.entries(OWN_FIELDS).flatMap(([owner, names]) => (kind && owner !== kind ? names : []));
  const isWanted = ({ name }) =>
    !foreign.includes(name.split("/")[1]) && !(name.includes("/quote/") && kind && kind !== "calibration");
  foreign.forEach((name) => delete request[name]);

  const faults = [];
  for (const each of allFields().filter(isInUse).filter(isWanted)) {
    try {
      const value = readField(each);
      if (value !== undefined) set(request, each.name, value);
    } catch (fault) {
      if (!(fault instanceof FieldFault)) throw fault;
      faults.push(fault);
    }
  }
  if (choice("quality").value === "names") {
    if (currentNames()) request.portfolio.names = currentNames();
    else faults.push({ pointer: "/portfolio", detail: "Load a file of names, or choose another credit quality" });
  }
  return { request, faults };
}
