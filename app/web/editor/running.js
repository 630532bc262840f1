// Sends the form, unless it would then use other inputs than those that the user means.

import { byId, tell } from "../dom.js";
import { unsortedFaults } from "../files/drop.js";
import { allRead } from "../files/slots.js";
import { disagreements } from "./agreement.js";
import { clearFaults, showFaults } from "./faults.js";
import { form, readForm, refusedFiles } from "./form.js";
import { leftoverFaults, noteRun } from "./leftovers.js";

/** Calls `run(kind, request)`. Presses while it is at work are ignored. */
export async function runOnce(run, kind) {
  if (form.ariaBusy === "true") return;
  form.ariaBusy = "true";
  try {
    await allRead();
    const { faults } = readForm(kind);
    const aboutFiles = [...unsortedFaults(), ...leftoverFaults(), ...refusedFiles()];
    const others = faults.filter((fault) => !aboutFiles.some(({ pointer }) => pointer === fault.pointer));
    if (aboutFiles.length || others.length) return showFaults([...aboutFiles, ...others]);
    const between = await disagreements();
    if (between.length) return showFaults(between);
    clearFaults();
    const { request } = readForm(kind);
    await run(kind, request);
    noteRun(request);
  } catch (error) {
    if (error.errors?.length) showFaults(error.errors);
    else tell(byId("editor-fault"), error.message);
  } finally {
    form.ariaBusy = "false";
  }
}
