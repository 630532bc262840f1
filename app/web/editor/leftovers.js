// What a new file does to the rest of the form, and the question about figures that went with the file before it.

import { button, byId, fill, question } from "../dom.js";
import { listed } from "../figures.js";
import { dropOf, held, hold } from "../files/slots.js";
import { differences } from "../pointer.js";
import { writeField } from "./fields.js";
import { choice, dateField, field, form, isInUse, isMarking } from "./form.js";
import { listAt, rowsOf, writeRows } from "./rows.js";

const indexRows = listAt("/portfolio/index");
const SEASONING = ["realised_loss", "realised_recovery"];

const inFields = (selector) => {
  const filled = () => [...form.querySelectorAll(selector)].filter((each) => each.value && isInUse(each));
  return { exist: () => filled().length > 0, clear: () => filled().forEach((each) => writeField(each, null)) };
};

/** Figures that hold for one list of names on one day. */
const FIGURES = {
  "the index quote": { exist: () => rowsOf(indexRows).length > 0, clear: () => writeRows(indexRows) },
  "the index spread": inFields('[name="/portfolio/index_spread_bp"]'),
  "the tranche quotes": inFields('[name*="/quote/"]'),
  "the quotes file": { exist: () => Boolean(held("quotes")), clear: () => hold("quotes", null) },
  "the past defaults": inFields('[name^="/portfolio/realised_"]'),
  "the valuation date": {
    exist: () => field("/valuation_date").value === usedDate,
    clear: () => writeField(field("/valuation_date"), null),
  },
};

/** The keys of FIGURES that the user has yet to keep or clear. */
let doubted = [];
/** The date of the last mark that the form ran or was filled with. */
let usedDate;

export const saveLeftovers = () => ({ doubted, usedDate });
export const noteRun = (request) => (usedDate = request.valuation_date);

export function restoreLeftovers(saved) {
  usedDate = saved.usedDate;
  askAbout(saved.doubted);
}

/** Drops from the question what the user has since emptied or changed. */
export function reviewLeftovers() {
  if (!doubted.every((each) => FIGURES[each].exist())) askAbout(doubted);
}

function askAbout(figures) {
  doubted = [...new Set(figures)].filter((each) => FIGURES[each].exist());
  const answer = (clears) => () => {
    if (clears) doubted.forEach((each) => FIGURES[each].clear());
    askAbout([]);
    byId("choose-files").focus();
    for (const type of ["input", "change"]) form.dispatchEvent(new Event(type));
  };
  const words = `The form still has ${listed(doubted)} from before this file.`;
  const answers = [button("Clear", answer(true)), button("Keep", answer(false))];
  fill(byId("leftovers"), doubted.length > 0 && question(words, answers));
}

export const leftoverFaults = () =>
  doubted.length ? [{ pointer: "/files", detail: "Keep or clear the earlier figures first" }] : [];

/** `found` is what the file gave, and `earlier` what its slot held. A file that is only read again is not new. */
export function takeFile(part, found, earlier, isNew) {
  if (found.date && !dateField().value.trim()) writeField(dateField(), found.date);
  if (part === "portfolio") takeNames(found, earlier?.portfolio, isNew);
  if (part === "quotes") takeQuotes(found.index, earlier, isNew);
  if (part === "pools") takeBook(found, earlier, isNew);
}

/** A book's files hold the rest of the mark too. Read again for another date, they leave what the user has changed. */
function takeBook({ positions, pools, currency, fx, scenarios }, earlier, isNew) {
  if (isNew || !dropOf("positions")) hold("positions", positions, "from the book’s files");
  if (!isNew) return;
  writeField(field("/currency"), currency);
  writeField(field("/fx"), fx);
  if (scenarios) writeRows(listAt("/scenarios"), scenarios);
  if (pools.every((pool) => pool.rate != null)) choice("rate").value = "own";
  else if (choice("rate").value === "own") choice("rate").value = "flat";
  askAbout(earlier ? ["the valuation date"] : []);
}

function takeNames({ portfolio, date }, earlier, isNew) {
  for (const name of SEASONING.filter((each) => portfolio[each] !== earlier?.[each])) {
    writeField(field(`/portfolio/${name}`), portfolio[name]);
  }
  if (!isNew) return;
  if (choice("pool").value === "equal") choice("pool").value = "names";
  if (!earlier && isMarking()) return; // a mark's first files may come one by one
  const cameAlong = {
    "the past defaults": Boolean(portfolio.realised_loss),
    "the valuation date": date === usedDate,
  };
  const quotesCameAlong = dropOf("quotes") >= dropOf("portfolio");
  askAbout([...doubted, ...Object.keys(FIGURES).filter((each) => !(cameAlong[each] ?? quotesCameAlong))]);
}

function takeQuotes(index, earlier, isNew) {
  if (!isNew && !differences(index, earlier.index).length) return;
  if (index.length) {
    writeRows(indexRows, index);
    FIGURES["the index spread"].clear();
  }
  const others = doubted.filter((each) => each !== "the quotes file" && !(index.length && each === "the index quote"));
  askAbout(index.length || !earlier ? others : [...others, "the index quote", "the index spread"]);
}
