// Files that are dropped or chosen together, in any order: each goes to the slot whose reader knows it, unless they are
// one book of several pools.

import { button, byId, fill, question } from "../dom.js";
import { listed } from "../figures.js";
import { together } from "./book.js";
import { PARTS, SCENARIOS } from "./parts.js";
import { attempt, awaitBeforeRunning, dropped, fileIn, isPending, load } from "./slots.js";

/** A reader's words for a file that is plainly of another kind. */
const OF_ANOTHER_KIND = /^The file looks like /;

const waiting = byId("unsorted");
let editor;
let sorting = Promise.resolve();

export const clearUnsorted = () => fill(waiting);
export const unsortedFaults = () =>
  waiting.querySelector(".question") ? [{ pointer: "/files", detail: "Say what each file holds, or discard it" }] : [];

/** `hooks` are the editor's: valuationDate(), beforeLoading(parts) and takeScenarios(scenarios). */
export function watchForFiles(hooks) {
  editor = hooks;
  const take = (chosen) => {
    const files = dropped(chosen);
    sorting = sorting.then(async () => sort(await files));
    awaitBeforeRunning(sorting);
  };
  byId("choose-files").addEventListener("click", () => byId("file").click());
  byId("file").addEventListener("change", ({ target }) => {
    take(target.files);
    target.value = ""; // so that the same file, once mended, can be chosen again
  });
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      byId("files").classList.toggle("ready", type === "dragover");
      if (type === "drop") take(event.dataTransfer.files);
    });
  }
}

const isWorkbook = ({ name }) => /\.xls.$/i.test(name);
const holdsScenarios = (file) =>
  !isWorkbook(file) &&
  (/\.(toml|ya?ml)$|scenario/i.test(file.name) || /^\W*scenario/i.test(atob(file.base64.slice(0, 24))));
const hasSeveralPools = ({ outcome }) =>
  outcome.faults?.[0].option === "index" && outcome.faults[0].choices?.length > 1;

/** The book's files that these add to: all that a book has which is not yet loaded, and those of a book whose files they renew. */
function earlierMembers(files) {
  const members = fileIn("pools")?.base64 == null ? [] : fileIn("pools").members;
  const areRenewed = files.every(({ name }) => members.some((member) => member.name === name));
  return isPending("pools") || areRenewed ? members : [];
}

const asBook = (files) => [{ part: "pools", file: together(files) }];

async function readScenarios(file) {
  const { found, faults } = await attempt(SCENARIOS, file);
  if (found) editor.takeScenarios(found.scenarios);
  else ask(`${file.name} is not loaded. ${faults.map(({ detail }) => detail).join(". ")}`, [], file.name);
}

/** The readers that get furthest with the file, each with its outcome. A workbook may have a sheet for several. */
async function candidatesFor(file) {
  const date = editor.valuationDate();
  const tryOne = async (part) => ({ part, file, outcome: await attempt(PARTS[part], file, date) });
  const all = await Promise.all(["portfolio", "quotes", "positions", "rate"].map(tryOne));
  const possible = all.filter(({ outcome }) => !OF_ANOTHER_KIND.test(outcome.faults?.[0].detail));
  const withColumns = possible.filter(({ outcome }) => !outcome.faults?.[0].option?.endsWith("_column"));
  const readers = isWorkbook(file) ? [] : withColumns.filter(({ outcome }) => outcome.found);
  return [readers, withColumns, possible, all].find((candidates) => candidates.length);
}

async function sort(all) {
  for (const asked of [...waiting.children]) {
    if (all.some(({ name }) => name === asked.dataset.file)) asked.remove(); // it has been mended
  }
  for (const file of all.filter(holdsScenarios)) await readScenarios(file);
  const files = all.filter((file) => !holdsScenarios(file));
  if (!files.length) return;
  if (earlierMembers(files).length) return loadAll(asBook([...earlierMembers(files), ...files]));

  const busy = waiting.appendChild(question(`Reading ${listed(files.map(({ name }) => name))}…`, [], "plain"));
  const candidates = await Promise.all(files.map(candidatesFor));
  busy.remove();
  if (candidates.flat().some(hasSeveralPools)) {
    const cameBefore = files.length > 1 ? [] : ["positions", "rate"].map(fileIn).filter((file) => file?.base64);
    return loadAll(asBook([...cameBefore, ...files]));
  }
  const sure = candidates.filter((each) => each.length === 1).flat();
  const hasRival = ({ part }) => sure.filter((other) => other.part === part).length > 1;
  loadAll(sure.filter((each) => !hasRival(each)));

  for (const rivals of Object.values(Object.groupBy(sure.filter(hasRival), ({ part }) => part))) {
    const words = `Several files hold the ${PARTS[rivals[0].part].title.toLowerCase()}. Which is meant?`;
    ask(words, [...rivals.map((each) => [each.file.name, [each]]), ["All, as several pools", asBook(files)]]);
  }
  candidates.filter((each) => each.length > 1).forEach(askWhatItHolds);
  waiting.scrollIntoView({ block: "nearest" });
}

function loadAll(chosen) {
  editor.beforeLoading(chosen.map(({ part }) => part));
  for (const { part, file, outcome } of chosen) load(part, file, outcome);
}

function askWhatItHolds(candidates) {
  const { name } = candidates[0].file;
  const causes = new Set(candidates.map(({ outcome }) => outcome.faults?.[0].detail));
  if (causes.size === 1 && !causes.has(undefined)) return ask(`${name} is not loaded. ${[...causes][0]}`, [], name);
  const answers = candidates.map((each) => [PARTS[each.part].title, [each]]);
  const ofWorkbook = [
    ["Each, on its own sheet", candidates],
    ["A book of several pools", asBook([candidates[0].file])],
  ];
  ask(`What does ${name} hold?`, isWorkbook({ name }) ? [...answers, ...ofWorkbook] : answers, name);
}

/** Each answer is a title, and the candidates that it loads. */
function ask(words, answers, fileName = "") {
  const answer = ([title, chosen], attributes) => {
    const click = () => {
      node.remove();
      byId("choose-files").focus();
      loadAll(chosen);
    };
    return button(title, click, attributes);
  };
  const node = question(
    words,
    [answers.map((each) => answer(each)), answer(["Discard", []], { class: "quiet" })],
    answers.length ? "warn" : "bad",
  );
  node.dataset.file = fileName;
  waiting.append(node);
}
