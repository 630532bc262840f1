// The request as JSON text, for the options that the form has no field for.

import { byId, tell } from "../dom.js";

/** Indented, with a name or a tranche on each line. */
export function requestText(request) {
  return JSON.stringify(request, null, 2).replace(/\{\n[^{}]*?\n *\}/g, (flat) => flat.replace(/\n */g, " "));
}

/** `onApply(request)` may throw, to refuse it. */
export function editAsJson(request, onApply) {
  byId("json").value = requestText(request);
  tell(byId("json-fault"), null);
  byId("apply-json").onclick = () => {
    try {
      onApply(JSON.parse(byId("json").value));
      byId("json-dialog").close();
    } catch (error) {
      tell(byId("json-fault"), error.message);
    }
  };
  byId("json-dialog").showModal();
  byId("json").setSelectionRange(0, 0);
  byId("json").scrollTop = 0;
}
