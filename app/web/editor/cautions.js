// Says beside the fields when an input will not do what it seems to.

import { isJoined, lastAnswer } from "../book/list.js";
import { button, byId, question, redraw } from "../dom.js";
import { counted, listed, plain } from "../figures.js";
import { differences } from "../pointer.js";
import { writeField } from "./fields.js";
import { adoptScenarios } from "./files.js";
import { choice, field, form, isMarking, readForm } from "./form.js";
import { readRequest } from "./request.js";
import { listAt, rowsOf, writeRows } from "./rows.js";
import { titleOf } from "./wording.js";

const indexRows = listAt("/portfolio/index");
const TERMS = { recovery: "recovery", coupon_bp: "coupon" };

const hasTypedIndex = () => rowsOf(indexRows).length > 0 || field("/portfolio/index_spread_bp").value !== "";
const typedQuotes = () => [...form.querySelectorAll('[name*="/quote/"]')].filter(({ value }) => value);

export function clearIndexQuotes() {
  writeRows(indexRows);
  writeField(field("/portfolio/index_spread_bp"), null);
}

/** Each caution is its words, its answers by title, and its style. `changed` and `adoptModel` are the editor's. */
export function showCautions({ changed, adoptModel }) {
  const { request } = readRequest();
  const show = (id, ...cautions) => {
    const answer = ([title, act]) => button(title, () => act() !== false && changed(title));
    const draw = ([words, answers = {}, style]) => question(words, Object.entries(answers).map(answer), style);
    redraw(byId(id), cautions, () => cautions.filter(Boolean).map(draw));
  };
  show("names-caution", oldQuotes());
  show("scenarios-caution", scenariosOfAFile(request));
  show("pool-caution", levelSetByIndex(request), ...Object.keys(TERMS).map((term) => overridden(term, request)));
  show("model-caution", weightedModel(request) ?? otherMaturity(request));
  show("run-caution", overruledByFiles(request), unusedCalibration(request, adoptModel));
}

export const asksAboutOldQuotes = () => Boolean(oldQuotes());

function oldQuotes() {
  const quotes = [hasTypedIndex() && "the index quote", typedQuotes().length && "the tranche quotes"].filter(Boolean);
  if (!quotes.length) choice("new-names").value = "";
  if (!choice("new-names").value) return undefined;
  const clear = () => {
    clearIndexQuotes();
    typedQuotes().forEach((quote) => writeField(quote, null));
  };
  const answers = { "Clear the quotes": clear, "Keep the quotes": () => (choice("new-names").value = "") };
  return [`The form still has ${listed(quotes)} from before these names.`, answers];
}

function scenariosOfAFile({ scenarios }) {
  if (!scenarios || rowsOf(listAt("/scenarios")).length) return undefined;
  const words = `${counted(scenarios.length, "scenario")} of a file will be run.`;
  return [words, { "Edit the scenarios": adoptScenarios }, "plain"];
}

function levelSetByIndex({ portfolio }) {
  if (choice("quality").value === "names" || !(hasTypedIndex() || portfolio?.index)) return undefined;
  const words = "The index quote sets the pool’s level: the credit quality above is scaled to meet it.";
  return [words, hasTypedIndex() ? { "Remove the index quote": clearIndexQuotes } : {}];
}

/** The portfolio's recovery and coupon give way to the names' own. */
function overridden(term, request) {
  if (readForm().request.portfolio?.[term] == null) return undefined;
  const portfolios = (request.pools ?? [request]).map(({ portfolio }) => portfolio ?? {});
  const names = portfolios.flatMap((portfolio) => portfolio.names ?? []);
  const others = names.filter((name) => name[term] == null).length;
  if (others === names.length) return undefined;
  const indexOnly = portfolios.some(({ index }) => index) ? "can only serve an index quote" : "is not used";
  const words = others
    ? `The ${TERMS[term]} here is only for the ${counted(others, "name")} with none in the file.`
    : `Every name has its own ${TERMS[term]}, so the one here ${indexOnly}.`;
  return [words, {}, "plain"];
}

/** A file of names has its own past defaults. */
function overruledByFiles(request) {
  if (!isMarking() || !isJoined() || !lastAnswer()?.ready) return undefined;
  const isOverruled = ([name, typed]) =>
    typeof typed === "number" && (request.pools ?? [request]).some(({ portfolio }) => portfolio?.[name] !== typed);
  const overruled = Object.entries(readForm().request.portfolio ?? {}).filter(isOverruled);
  const titles = overruled.map(([name]) => `“${titleOf(field(`/portfolio/${name}`))}”`);
  return titles.length
    ? [`What is typed under ${listed(titles)} gives way where the names have their own.`]
    : undefined;
}

function weightedModel({ model }) {
  if (model?.skew == null) return undefined;
  const words =
    `This is a joint model. The parameters above are its prior, and its paths are weighted to meet a mark’s ` +
    `${counted(model.skew.quotes?.length ?? 0, "quote")}.${isMarking() ? "" : " Calibrate leaves the weights out."}`;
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

function unusedCalibration({ model }, adoptModel) {
  const calibrated = JSON.parse(choice("calibrated").value || "null");
  if (!calibrated || isMarking() || !differences(model, calibrated).length) return undefined;
  const jumps = calibrated.jumps ? ` and ${counted(calibrated.jumps.length, "jump")}` : "";
  const found = `ρ\u00a0=\u00a0${plain(100 * calibrated.rho, 4)}%${jumps}`;
  const adopt = () => {
    adoptModel(JSON.parse(choice("calibrated").value));
    return false; // it has recorded its own change
  };
  const answers = { "Use the calibration’s": adopt, "Keep the form’s": () => (choice("calibrated").value = "") };
  return [`Price and Risk use the form’s model, not the calibration’s (${found}).`, answers];
}
