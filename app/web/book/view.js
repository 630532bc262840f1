// Draws the list, and the service's answer: what it asks, how each file was read, and where each part came from.

import {
  answers,
  badge,
  bullets,
  button,
  byId,
  disclosure,
  element,
  fill,
  question,
  redraw,
  withWholeDates,
} from "../dom.js";
import { fixed, listed } from "../figures.js";
import { requestText } from "../editor/json.js";
import { inFormWords } from "../editor/wording.js";
import { KINDS, contentsOf } from "./contents.js";
import { currentList, isJoined, isLost, lastAnswer, lastError, reportOn } from "./list.js";
import { answersGiven, answersTo, optionFields } from "./options.js";

/** Notes that only say which column was taken. The others, such as a row left out, are shown unasked. */
const ROUTINE =
  /^(?!.*judging)([\w ]+: columns? |Columns not used|More spreads|Read (with|the sheet) |Took |The rows are of |The curve h)/;
const LARGE_BYTES = 1e6;

const reworded = (texts) => texts.map((text) => inFormWords(text));

/**
 * `shown` is the part of the answer that concerns the form: {parts, needs, questions, warnings, remarks}.
 * `actions` are the editor's: remove(file), removePrevious(), setOption(file, …), leaveOut(pool) and retry().
 */
export function drawBook(shown, actions) {
  byId("files").ariaBusy = !isJoined();
  drawQuestions(shown, actions);
  drawList(actions);
  drawParts(shown, actions);
}

/** The control that was used is about to go, so the focus needs another place. */
const leaving =
  (action) =>
  (...values) => {
    byId("choose-files").focus({ preventScroll: true });
    action(...values);
  };

function drawQuestions({ questions, needs, warnings }, { retry }) {
  const error = lastError();
  const asButton = ({ title, act }) => button(title, act);
  redraw(byId("book-questions"), [error?.message, questions], () => [
    error && failure(error, retry),
    questions.map(({ words, choices }) => question(withWholeDates(words), choices.map(asButton))),
  ]);
  redraw(byId("book-warnings"), [needs, warnings], () => [
    needs.length > 0 && element("p", { class: "notice plain" }, `Still needed: ${listed(needs)}.`),
    bullets(reworded(warnings).map(withWholeDates), "notice warn"),
  ]);
}

/** A refusal would only come again, so it has no button. */
function failure({ message, errors, status }, retry) {
  const inWords = ({ pointer, detail }) =>
    pointer.startsWith("/previous/")
      ? `Mend ${pointer.slice("/previous".length)} under Edit as JSON: ${detail}`
      : detail;
  const cause = errors.length ? errors.map(inWords).join(". ") : message;
  const again = ![413, 422].includes(status) && button("Try again", leaving(retry));
  return question(`The files are not read. ${inFormWords(cause)}`, again, "bad");
}

function entry(name, about, remove) {
  const cross = button("×", leaving(remove), { class: "quiet", "aria-label": `Take out ${name}` });
  const title = element("div", {}, element("h3", {}, element("bdi", {}, name)), element("span", {}, about));
  return element("div", { class: "line" }, title, cross);
}

/** A file keeps its element, so that an answer about another file closes none of its folds. */
function drawList(actions) {
  const { previous, files } = currentList();
  const list = byId("file-list");
  const ids = [...(previous ? ["previous"] : []), ...files.map(({ id }) => id)];
  const itemFor = (id) => [...list.children].find((item) => item.dataset.id === id) ?? element("li", { "data-id": id });
  const items = ids.map(itemFor);
  if (items.length !== list.children.length || items.some((item, at) => item !== list.children[at])) fill(list, items);

  if (previous) {
    const about = previous.request.valuation_date ? "the previous mark" : "";
    redraw(items.shift(), previous.title, () => entry(previous.title, about, actions.removePrevious));
  }
  files.forEach((file, at) => {
    const [report, isRefused] = [reportOn(file), Boolean(lastError())];
    items[at].className = report?.replaced_by ? "replaced" : "";
    redraw(items[at], [file.options, report, isRefused], () => fileEntry(file, report, isRefused, actions));
  });
}

function fileEntry(file, report, isRefused, actions) {
  const remove = () => actions.remove(file);
  const size = file.size >= LARGE_BYTES ? `, ${fixed(file.size / 1e6, 1)} MB` : "";
  if (isLost(file)) {
    const words = "It was too large to keep through the reload. Drop it again, or take it out.";
    return [entry(file.name, `not read${size}`, remove), question(words, [], "bad")];
  }
  const setOption = leaving((option, value) => actions.setOption(file, option, value));
  const given = answers(answersGiven(file.options, setOption));
  if (!report) return [entry(file.name, `${isRefused ? "not read" : "reading…"}${size}`, remove), given];
  if (report.replaced_by) return entry(file.name, `replaced by ${report.replaced_by}`, remove);

  const { kinds, summaries, notes, unread, problems } = report;
  const holds = listed(kinds.map((kind) => KINDS[kind].title.replace(/^./, (first) => first.toLowerCase())));
  const own = notes.filter((note) => !unread.some((text) => note.includes(text)));
  const routine = [...summaries, ...own.filter((note) => ROUTINE.test(note))];
  return [
    entry(file.name, `${holds || "not read"}${size}`, remove),
    problems.length > 0 && refusal(problems, setOption),
    unread.length > 0 && unreadText(unread),
    bullets(reworded(own.filter((note) => !ROUTINE.test(note))), "notes"),
    given,
    disclosure("How it was read", () => [
      bullets(reworded(routine), "notes"),
      layoutsOf(file),
      disclosure("Reading options", () => optionFields(file, kinds, setOption)),
    ]),
  ];
}

/** Each can be copied, edited, and given back as the reading option “Layout”. */
function layoutsOf({ name }) {
  const sources = (lastAnswer()?.request.sources ?? []).filter((source) => source.name === name && source.layout);
  const texts = [...new Set(sources.map(({ layout }) => requestText(layout)))];
  return texts.length > 0 && disclosure("Layout", () => texts.map((text) => element("pre", {}, text)));
}

function refusal(problems, setOption) {
  const controls = answersTo(problems, setOption);
  return question(bullets(reworded(problems.map(({ detail }) => detail))), controls, controls.length ? "warn" : "bad");
}

function unreadText(unread) {
  const texts = unread.map((text) => element("q", {}, element("bdi", {}, text)));
  return question(["This text was not understood. Check that it changes no figure:", bullets(texts)], []);
}

/** One line for each kind of part and its source, which opens on every pool's table. */
function drawParts({ parts, remarks }, { leaveOut }) {
  const { previous, without } = currentList();
  const request = lastAnswer()?.request;
  const originOf = ({ source, kept }) => source ?? (kept ? previous?.title : "typed");
  const groups = Object.values(Object.groupBy(parts, (part) => [part.kind, originOf(part), part.kept, part.date]));
  const inPool = ({ pool, summary }) => (pool ? `${pool}: ${summary}` : summary);
  const opened = (part) => [
    element(
      "p",
      { class: "notes" },
      inPool(part),
      part.kind === "positions" && part.kept && request.pools?.length > 1 && leaveOutButton(part.pool),
    ),
    contentsOf(part, request),
  ];
  const leaveOutButton = (pool) =>
    button("Leave out", leaving(leaveOut.bind(null, pool)), { class: "link", "aria-label": `Leave out ${pool}` });

  const line = (group) => {
    const [{ kind, kept, date, source }] = group;
    const summary = [
      element("strong", {}, KINDS[kind].title),
      element("bdi", { class: "origin" }, `${kept && source ? "kept: " : ""}${originOf(group[0])}`),
      date && badge(date, group.some(({ stale }) => stale) ? "missed" : ""),
      element("small", {}, group.map(inPool).join("; ")),
    ];
    const fold = disclosure(summary, () => group.map(opened));
    fold.dataset.part = kind;
    return fold;
  };
  const leftOut = without.map((pool) => `The previous mark’s positions on '${pool}' are left out.`);
  redraw(byId("parts"), [parts, remarks, without, versionOf(request)], () => [
    groups.length > 0 && element("h3", {}, "What was read"),
    groups.map(line),
    bullets(reworded([...remarks, ...leftOut]), "notes"),
  ]);
}

const versions = new WeakMap();
let latestVersion = 0;

/** A number that stands for one answer's request, which is too large to compare as text at every key. */
function versionOf(request) {
  if (request && !versions.has(request)) versions.set(request, ++latestVersion);
  return request && versions.get(request);
}
