// Files that are dropped or chosen together, in any order: each goes to the slot whose reader knows it.

import { button, byId, fill, question } from "../dom.js";
import { listed } from "../figures.js";
import { PARTS } from "./parts.js";
import { attempt, awaitBeforeRunning, dropped, load } from "./slots.js";

/** A reader's words for a file that is plainly of another kind. */
const OF_ANOTHER_KIND = /^The file looks like /;

const waiting = byId("unsorted");
let editor;
let sorting = Promise.resolve();

export const clearUnsorted = () => fill(waiting);
export const unsortedFaults = () =>
  waiting.querySelector(".question") ? [{ pointer: "/files", detail: "Say what each file holds, or discard it" }] : [];

/** `hooks` are the editor's: valuationDate(), and beforeLoading(parts). */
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

/** The readers that get furthest with the file, each with its outcome. A workbook may have a sheet for several. */
async function candidatesFor(file) {
  const date = editor.valuationDate();
  const tryOne = async (part) => ({ part, file, outcome: await attempt(part, file, date) });
  const all = await Promise.all(Object.keys(PARTS).map(tryOne));
  const possible = all.filter(({ outcome }) => !OF_ANOTHER_KIND.test(outcome.faults?.[0].detail));
  const withColumns = possible.filter(({ outcome }) => !outcome.faults?.[0].option?.endsWith("_column"));
  const readers = isWorkbook(file) ? [] : withColumns.filter(({ outcome }) => outcome.found);
  return [readers, withColumns, possible, all].find((candidates) => candidates.length);
}

async function sort(files) {
  for (const asked of [...waiting.children]) {
    if (files.some(({ name }) => name === asked.dataset.file)) asked.remove(); // it has been mended
  }
  const busy = waiting.appendChild(question(`Reading ${listed(files.map(({ name }) => name))}…`, [], "plain"));
  const candidates = await Promise.all(files.map(candidatesFor));
  busy.remove();
  const sure = candidates.filter((each) => each.length === 1).flat();
  const hasRival = ({ part }) => sure.filter((other) => other.part === part).length > 1;
  loadAll(sure.filter((each) => !hasRival(each)));

  for (const rivals of Object.values(Object.groupBy(sure.filter(hasRival), ({ part }) => part))) {
    const words = `Several files hold the ${PARTS[rivals[0].part].title.toLowerCase()}. Which is meant?`;
    ask(
      words,
      rivals.map((each) => [each.file.name, [each]]),
    );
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
  ask(
    `What does ${name} hold?`,
    isWorkbook({ name }) ? [...answers, ["Each, on its own sheet", candidates]] : answers,
    name,
  );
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
