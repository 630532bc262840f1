// The list of files beside the form: what a change to either does to the other.

import { changeList, currentList, join, lastAnswer, reportOn } from "../book/list.js";
import { drawBook } from "../book/view.js";
import { byId } from "../dom.js";
import { listed } from "../figures.js";
import { markTitle } from "../naming.js";
import { differences, get } from "../pointer.js";
import { amend } from "./drafts.js";
import { fieldAt } from "./faults.js";
import { showInherited, typeInto, writeField } from "./fields.js";
import { choice, field, form, isMarking, readForm, showChosenFields } from "./form.js";
import { bookProblems, fieldsToJoin, isOfTheBook, joinedBook, split } from "./request.js";
import { listAt, rowsOf, writeRows } from "./rows.js";
import { inFormWords } from "./wording.js";

/** Typed fields that hold for one day. */
const OF_ONE_DAY = ["/valuation_date", "/label", "/fx"];
const ONLY_IN_MARKS = ["quotes", "positions", "pools", "scenarios"];
const scenarioRows = listAt("/scenarios");

/** The editor's changed(change), refresh() and switchTask(task). */
let editor;
export const startFiles = (hooks) => (editor = hooks);

/** A file takes the place of an earlier one of its name. */
export function addFiles(added) {
  buildOnLastMark({ keepFiles: false });
  const { files, unreadIds } = currentList();
  changeList({
    files: [...files.filter((file) => !added.some(({ name }) => name === file.name)), ...added],
    unreadIds: [...unreadIds, ...added.map(({ id }) => id)],
  });
  editor.changed(`Added ${listed(added.map(({ name }) => name))}`);
  byId("files").scrollIntoView({ block: "nearest" });
  join(fieldsToJoin()).then(showFirstQuestion);
}

export const showFirstQuestion = () => byId("files").querySelector(".question")?.scrollIntoView({ block: "nearest" });

const actions = {
  remove(file) {
    changeList({ files: currentList().files.filter(({ id }) => id !== file.id) });
    editor.changed(`Took out ${file.name}`);
  },
  removePrevious() {
    const { title } = currentList().previous;
    changeList({ previous: null, without: [] });
    editor.changed(`Took out ${title}`);
  },
  setOption(file, option, value) {
    const answered = (each) => {
      const options = Object.entries({ ...each.options, [option]: value }).filter(([, given]) => given);
      return { ...each, options: Object.fromEntries(options) };
    };
    changeList({ files: currentList().files.map((each) => (each.id === file.id ? answered(each) : each)) });
    editor.changed(`Changed how ${file.name} is read`);
  },
  leaveOut(pool) {
    changeList({ without: [...currentList().without, pool] });
    editor.changed(`Left out ${pool}`);
  },
  retry() {
    join(fieldsToJoin(), { retry: true });
    editor.refresh();
  },
};

const fingerprint = ({ previous, files, without }) => [
  previous?.title,
  without,
  files.map(({ id, options }) => [id, options]),
];

/** The next files will be joined with this mark, and not with the files that it was made from. */
export function noteMark(request) {
  const list = currentList();
  changeList({ marked: { request, typed: readForm().request, list: fingerprint(list) } });
}

/** A later date is the next day too. The files stay, as one of them may hold several days. */
export function noteDate(date) {
  if (date > currentList().marked?.request.valuation_date) buildOnLastMark({ keepFiles: true });
}

/**
 * Makes the last mark the previous one. What was typed for its day moves into it, so that the service asks for today's
 * date, and points out what is old. If a file was taken out or answered since, that mark is no longer this book.
 */
function buildOnLastMark({ keepFiles }) {
  const list = currentList();
  const { marked } = list;
  if (!marked) return;
  const typed = readForm().request;
  const isUnchanged = (pointer) => !differences(get(typed, pointer), get(marked.typed, pointer)).length;
  const isThatBook = !differences(fingerprint(list), marked.list).length;
  for (const pointer of OF_ONE_DAY.filter(isUnchanged)) {
    if (isThatBook || pointer !== "/fx") writeField(field(pointer), null);
  }
  if (!isThatBook) return changeList({ marked: null });

  if (isUnchanged("/portfolio/index")) writeRows(listAt("/portfolio/index"));
  const previous = { title: markTitle(marked.request), request: split(marked.request)[0] };
  if (keepFiles) {
    const next = changeList({ previous, without: [] });
    return changeList({ marked: { ...marked, list: fingerprint(next) } });
  }
  if (!rowsOf(scenarioRows).length && !marked.typed.scenarios) writeRows(scenarioRows, marked.request.scenarios);
  return changeList({ previous, files: [], without: [], marked: null });
}

/** Once the service has said what a new file holds, the typed fields for that part give way to it. */
export function takeNewFiles() {
  const { files, unreadIds } = currentList();
  const unread = files.filter(({ id }) => unreadIds.includes(id));
  const known = unread.filter((file) => reportOn(file)?.kinds.length);
  if (!known.length) return;
  const kinds = known.flatMap((file) => reportOn(file).kinds);
  if (!isMarking() && (lastAnswer().request.pools || kinds.some((kind) => ONLY_IN_MARKS.includes(kind)))) {
    changeList({ files: files.filter((file) => !unread.includes(file)), unreadIds: [] });
    amend();
    editor.switchTask("mark");
    return addFiles(unread);
  }
  if (kinds.includes("rate")) choice("rate").value = "file";
  if (kinds.includes("scenarios")) writeRows(scenarioRows);
  if (kinds.includes("portfolio")) {
    choice("quality").value = "names";
    if (!isMarking()) choice("new-names").value = "yes";
    if (!isMarking() && choice("pool").value === "equal") choice("pool").value = "names";
  }
  changeList({ unreadIds: unreadIds.filter((id) => !known.some((file) => file.id === id)) });
  showChosenFields();
  return amend();
}

/** Puts the scenarios of a file in the form's rows, where they can be changed and added to. */
export function adoptScenarios() {
  const { scenarios } = joinedBook();
  if (!scenarios || rowsOf(scenarioRows).length) return;
  writeRows(scenarioRows, scenarios);
  changeList({ files: currentList().files.filter((file) => reportOn(file)?.kinds.join() !== "scenarios") });
}

export function drawFiles() {
  const { parts = [], warnings = [], remarks = [] } = lastAnswer() ?? {};
  const { needs, others } = bookProblems();
  const isShown = ({ kind, kept, typed }) =>
    isMarking() ? kind !== "scenarios" || !rowsOf(scenarioRows).length : kept || !typed;
  drawBook(
    {
      parts: parts.filter(isShown),
      needs,
      questions: others.filter(isAskedInTheList).map(asQuestion),
      warnings: warnings.filter(({ code }) => isMarking() || code === "stale").map(inPageTerms),
      remarks: isMarking() ? remarks.filter((remark) => !/^(One \w+ is worth|Kept from)/.test(remark)) : [],
    },
    actions,
  );
  const book = joinedBook();
  for (const each of form.querySelectorAll("[data-inherits]")) {
    const holders = each.name.startsWith("/portfolio/") && book.pools ? book.pools : [book];
    showInherited(
      each,
      holders.map((holder) => get(holder, each.name)),
    );
  }
}

const inPageTerms = ({ message }) =>
  message.replace("name their pool in `without`", "open those positions below, and leave them out");

/** A fault of a field that is not the book's is shown at that field, when the job is run. */
const isAskedInTheList = ({ pointer, choices }) => Boolean(choices) || !fieldAt(pointer) || isOfTheBook(pointer);

function asQuestion({ pointer, detail, choices = [] }) {
  const asked = fieldAt(pointer);
  const answers = choices.map((text) => ({ title: `Value on ${text}`, act: () => typeInto(asked, text) }));
  const typeIt = { title: choices.length ? "Another day" : "Type it", act: () => asked.focus() };
  return { words: inFormWords(detail, asked), choices: asked ? [...answers, typeIt] : [] };
}
