// The request that the form stands for: the book as the service joined it, with the form's other fields.

import { currentList, isLost, lastAnswer, lastError } from "../book/list.js";
import { get, isObject, remove, set } from "../pointer.js";
import { choice, dateField, discountingBy, isMarking, readForm } from "./form.js";

/** A mark's fields that files can give. They stay in the previous mark, so that today's files can replace them. */
const OF_A_BOOK = "valuation_date label currency fx rate portfolio quotes fits pools positions sources".split(" ");
const OF_THE_NAMES = ["/portfolio/names", "/portfolio/realised_loss", "/portfolio/realised_recovery"];
const OPAQUE = ["sources", "skew"];
const LACKING = /^The book still needs (its )?/;

const picked = (request, keys) => Object.fromEntries(Object.entries(request).filter(([key]) => keys.includes(key)));

export const isOfTheBook = (pointer) =>
  isMarking() ? OF_A_BOOK.includes(pointer.split("/")[1]) : /^\/(portfolio\/names|rate)(\/|$)/.test(pointer);

/** A copy. What only the service reads, such as a file's layout, stays as it is. */
function withoutNulls(value, key) {
  if (!isObject(value) || OPAQUE.includes(key)) return structuredClone(value);
  if (Array.isArray(value)) return value.map((item) => withoutNulls(item));
  const given = Object.entries(value).filter(([, own]) => own != null);
  return Object.fromEntries(given.map(([name, own]) => [name, withoutNulls(own, name)]));
}

/** A request's part for the list, or null if it has none; and its part for the form's fields. */
export function split(given) {
  const rest = withoutNulls(given);
  const pointers = isMarking()
    ? OF_A_BOOK.map((key) => `/${key}`)
    : [...(rest.portfolio?.names ? OF_THE_NAMES : []), ...(discountingBy(rest.rate) === "file" ? ["/rate"] : [])];
  const book = {};
  for (const pointer of pointers.filter((each) => get(rest, each) !== undefined)) {
    set(book, pointer, get(rest, pointer));
    remove(rest, pointer);
  }
  return [Object.keys(book).length ? book : null, rest];
}

/** The typed fields that bear on how the files are read and joined. */
export function fieldsToJoin() {
  const typed = readForm().request;
  if (isMarking()) return picked(typed, [...OF_A_BOOK, "model"]);
  const portfolio = picked(typed.portfolio ?? {}, ["x0", "spread_bp", "spreads_bp"]);
  return { ...picked(typed, ["rate"]), portfolio, valuation_date: typed.schedule?.valuation_date };
}

/** With nothing to join to it, the previous request goes exactly as it came. */
export function isAsItCame() {
  const { previous, files, without } = currentList();
  const isTypedOver = isMarking() && Object.keys(picked(readForm().request, OF_A_BOOK)).length > 0;
  return !files.length && (!isMarking() || (Boolean(previous) && !without.length && !isTypedOver));
}

export const joinedBook = () => (!isAsItCame() && lastAnswer()?.request) || currentList().previous?.request || {};

/** The request for a kind of job, or with no kind all that there is; and the fields that cannot be read. */
export function readRequest(kind = null) {
  const { request, faults } = readForm(kind);
  const book = joinedBook();
  if (isMarking()) {
    // The service has already put the book's typed fields in their places, such as a recovery in every pool.
    if (book === lastAnswer()?.request) OF_A_BOOK.forEach((key) => delete request[key]);
    return { request: { ...picked(book, [...OF_A_BOOK, "scenarios"]), ...request }, faults };
  }

  const take = (pointer) => {
    if (get(book, pointer) != null) set(request, pointer, get(request, pointer) ?? get(book, pointer));
  };
  request.portfolio ??= {};
  if (choice("quality").value === "names") OF_THE_NAMES.forEach(take);
  if (choice("rate").value === "file") take("/rate");
  if (choice("pool").value === "names") request.portfolio.pool_size = request.portfolio.names?.length;
  return { request, faults };
}

/** What the book lacks, in words; and its other problems. A pricing needs only names and a curve of it. */
export function bookProblems() {
  const problems = lastAnswer()?.problems ?? [];
  const isOfTheDate = ({ pointer }) => pointer === "/valuation_date";
  if (!isMarking()) {
    const { portfolio, rate } = readRequest().request;
    const needs = [
      choice("quality").value === "names" && !portfolio.names && "a file of names, or another credit quality",
      choice("rate").value === "file" && !rate && "a file of rates, or a flat rate",
    ];
    const ofTheDate = problems.filter((problem) => isOfTheDate(problem) && problem.choices?.length);
    const others = ofTheDate.map((problem) => ({ ...problem, pointer: dateField().name }));
    return { needs: needs.filter(Boolean), others: fieldsToJoin().valuation_date ? others : [] };
  }
  const isNeed = (problem) => LACKING.test(problem.detail) || (isOfTheDate(problem) && !problem.choices?.length);
  const inWords = ({ detail }) => (LACKING.test(detail) ? detail.replace(LACKING, "") : "the valuation date");
  return { needs: problems.filter(isNeed).map(inWords), others: problems.filter((problem) => !isNeed(problem)) };
}

/** Whether a file is refused, or could not be sent. */
export function hasUnreadFile() {
  const { files } = currentList();
  const isRefused = lastAnswer()?.files.some(({ problems }) => problems.length > 0);
  return !isAsItCame() && (Boolean(lastError() || isRefused) || files.some(isLost));
}
