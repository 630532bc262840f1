// Says beside the fields when an input will not do what it seems to.

import { button, byId, fill, question } from "../dom.js";
import { counted, plain } from "../figures.js";
import { differences } from "../pointer.js";
import { writeField } from "./fields.js";
import { choice, field, form, isInUse, isMarking, readForm } from "./form.js";
import { listAt, rowsOf, writeRows } from "./rows.js";

const indexRows = listAt("/portfolio/index");
const announce = () => form.dispatchEvent(new Event("input"));

export function clearIndexQuotes() {
  writeRows(indexRows);
  writeField(field("/portfolio/index_spread_bp"), null);
}

/** `adopt(model)` puts a model in the form. */
export function showCautions(adopt) {
  const { request } = readForm();
  show("pool-caution", levelSetByIndex(request));
  show("model-caution", weightedModel(request) ?? otherMaturity(request));
  show("run-caution", unusedCalibration(request, adopt));
}

/** A caution is left alone while its words are the same, so that its buttons keep the focus. */
function show(id, [words, answers = {}, style] = []) {
  if (byId(id).dataset.words === (words ?? "")) return;
  const buttons = Object.entries(answers).map(([title, act]) => button(title, () => (act(), announce())));
  fill(byId(id), words && question(words, buttons, style)).dataset.words = words ?? "";
}

function levelSetByIndex({ portfolio }) {
  const isQuoted = isInUse(indexRows) && (rowsOf(indexRows).length > 0 || portfolio?.index_spread_bp != null);
  if (!isQuoted || choice("quality").value === "names") return undefined;
  const words = "The index quote sets the pool’s level: the credit quality above is scaled to meet it.";
  return [words, { "Remove the index quote": clearIndexQuotes }];
}

function weightedModel({ model }) {
  if (model?.skew == null) return undefined;
  const words = "This model is weighted to meet a mark’s quotes, whatever the parameters above.";
  return [words, { "Remove the weights": () => writeField(field("/model/skew"), null) }, "plain"];
}

function otherMaturity({ schedule }) {
  const fitted = choice("fitted-maturity").value;
  if (!fitted || isMarking()) return undefined;
  if (schedule?.maturity === fitted) {
    return ["This is the fit alone. The mark also ties it to the quotes, so its prices differ a little.", {}, "plain"];
  }
  return [
    `The model was fitted to the quotes of ${fitted}. A fit does not carry to another maturity: an equity tranche ` +
      "can be several points off.",
  ];
}

function unusedCalibration({ model }, adopt) {
  const calibrated = JSON.parse(choice("calibrated").value || "null");
  if (!calibrated || isMarking() || !differences(model, calibrated).length) return undefined;
  const jumps = calibrated.jumps ? ` and ${counted(calibrated.jumps.length, "jump")}` : "";
  const words = `Price and Risk use the form’s model, not the calibration’s (ρ\u00a0=\u00a0${plain(100 * calibrated.rho, 4)}%${jumps}).`;
  const forget = () => (choice("calibrated").value = "");
  return [words, { "Use the calibration’s": () => adopt(calibrated), "Keep the form’s": forget }];
}
