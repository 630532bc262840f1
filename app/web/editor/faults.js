// Shows each fault of a request beside its field.

import { button, byId, element, question, tell } from "../dom.js";
import { covers, get, stepsOf } from "../pointer.js";
import { typeInto } from "./fields.js";
import { form, isInUse } from "./form.js";
import { isOfTheBook, readRequest } from "./request.js";
import { inFormWords, inWords, titleOf } from "./wording.js";

const PART_TITLES = { names: "Names", quotes: "Quotes", positions: "Positions", rate: "Rates", index: "Index quote" };

/** Each message on show, and the field that it is about, if any. */
const messages = new Map();
let serial = 0;

const inUse = (selector) => [...form.querySelectorAll(selector)].filter(isInUse);
export const fieldAt = (pointer) => inUse("[name]").find((field) => covers(field.name, pointer));

/** The narrowest section that holds it. What came from a file belongs with the files. */
function placeAt(pointer) {
  if (!fieldAt(pointer) && isOfTheBook(pointer)) return byId("files");
  return inUse("[data-pointer]")
    .filter((place) => covers(place.dataset.pointer, pointer))
    .sort((one, other) => other.dataset.pointer.length - one.dataset.pointer.length)[0];
}

/** What the form calls the part of a request at this pointer. */
export function titleAt(pointer) {
  const field = fieldAt(pointer);
  if (field) return titleOf(field).split(",")[0];
  const part = pointer.match(/\/(names|quotes|positions|rate|index)\b/)?.[1];
  return PART_TITLES[part] ?? placeAt(pointer)?.dataset.title ?? inWords(stepsOf(pointer)[0]);
}

/** All of them, or those of one field or one section. */
export function clearFaults(within = form) {
  for (const [message, field] of messages) {
    if (within !== form && !within.contains(field ?? message) && message.isConnected) continue;
    field?.removeAttribute("aria-invalid");
    field?.removeAttribute("aria-describedby");
    message.remove();
    messages.delete(message);
  }
  if (!messages.size) tell(byId("editor-fault"), null);
}

export function showFaults(faults, outcome = "Nothing was run") {
  clearFaults();
  const homeless = faults.filter((fault) => !markFault(fault));
  const marked = faults.length - homeless.length;
  const summary = `${outcome}: ${marked === 1 ? "one fault is" : `${marked} faults are`} marked in the form.`;
  const others = homeless.map(({ pointer, detail }) => `${pointer || "Request"}: ${inFormWords(detail)}`);
  tell(byId("editor-fault"), [...(marked ? [summary] : []), ...others].join(" "));
  form.querySelector("[name][aria-invalid]")?.focus();
  form.querySelector(".field-fault")?.scrollIntoView({ block: "center" });
}

/** Returns whether the form has a place for it. */
export function markFault(fault) {
  const [field, place] = [fieldAt(fault.pointer), placeAt(fault.pointer)];
  if (!field && !place) return false;
  const message = field
    ? aboutField(field, fault)
    : element("p", {}, whereIn(place, fault.pointer), inFormWords(fault.detail));
  message.classList.add("field-fault");
  message.id = `fault-${++serial}`;
  if (place === byId("files") && !field) byId("book-questions").before(message);
  else (field?.closest(".fields, .row") ?? place).append(message);
  messages.set(message, field);
  field?.setAttribute("aria-invalid", "true");
  field?.setAttribute("aria-describedby", message.id);
  field?.closest("details")?.setAttribute("open", "");
  return true;
}

function aboutField(field, { detail, choices }) {
  const words = `${titleOf(field)}: ${inFormWords(detail, field)}`;
  const choose = (text) => () => typeInto(field, text);
  const answers = field.dataset.type === "dates" ? [] : (choices ?? []).map((text) => button(text, choose(text)));
  return answers.length ? question(words, answers) : element("p", {}, words);
}

/** Such as “Main S38, quotes, no. 3, maturity: ”. An item goes by its label, if it has one. */
function whereIn(place, pointer) {
  const home = covers(place.dataset.pointer, pointer) ? place.dataset.pointer : "";
  let node = get(readRequest().request, home);
  const words = stepsOf(pointer.slice(home.length)).map((step) => {
    node = node?.[step];
    return /^\d+$/.test(step) ? (node?.label ?? node?.name ?? `no. ${Number(step) + 1}`) : inWords(step);
  });
  return words.length ? `${words.filter((word) => !["pools", "portfolio"].includes(word)).join(", ")}: ` : "";
}
