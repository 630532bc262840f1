// The request as JSON text, for the options that the form has no field for.

import { byId, tell } from "../dom.js";
import { isObject } from "./pointer.js";

const TRANCHE_FIELDS = ["attach", "detach", "coupon_bp", "notional", "quote"];

/** Indented, with a name or a tranche on each line. */
export function requestText(request) {
  return JSON.stringify(request, null, 2).replace(/\{\n[^{}]*?\n *\}/g, (flat) => flat.replace(/\n */g, " "));
}

export function editAsJson(request, onApply) {
  byId("json").value = requestText(request);
  tell(byId("json-fault"), null);
  byId("apply-json").onclick = () => {
    try {
      onApply(fitForTheForm(JSON.parse(byId("json").value)));
      byId("json-dialog").close();
    } catch (error) {
      tell(byId("json-fault"), error.message);
    }
  };
  byId("json-dialog").showModal();
  byId("json").setSelectionRange(0, 0);
  byId("json").scrollTop = 0;
}

/** Refuses only what the form would lose. The service judges the rest. */
function fitForTheForm(request) {
  const isList = (list) => Array.isArray(list) && list.every(isObject);
  for (const part of ["model", "portfolio", "schedule"]) {
    if (!isObject(request?.[part])) throw new Error(`${part} should be an object`);
  }
  if (!isList(request.tranches)) throw new Error("tranches should be a list of objects");
  if (!isList(request.portfolio.names ?? [])) throw new Error("portfolio.names should be a list of objects");
  refuseSeveral(request.model, ["mu", "volatility"]);
  refuseSeveral(request.portfolio, ["x0", "spread_bp", "names"]);
  refuseSeveral(request.schedule, ["maturity_years", "maturity"]);
  for (const [index, tranche] of request.tranches.entries()) {
    refuseUnknown(tranche, TRANCHE_FIELDS, `tranches[${index}]`);
    refuseUnknown(tranche.quote ?? {}, ["upfront", "spread_bp"], `tranches[${index}].quote`);
    refuseSeveral(tranche.quote ?? {}, ["upfront", "spread_bp"]);
  }
  return request;
}

function refuseSeveral(part, names) {
  if (names.filter((name) => part[name] != null).length > 1) throw new Error(`Give only one of ${names.join(", ")}`);
}

function refuseUnknown(part, known, where) {
  const unknown = Object.keys(part).find((name) => !known.includes(name));
  if (unknown) throw new Error(`${where} has the unknown field ${unknown}. Known: ${known.join(", ")}`);
}
