// Shows each fault of a request beside its field.

import { button, byId, element, question, tell } from "../dom.js";
import { held } from "../files/slots.js";
import { covers } from "../pointer.js";
import { form, isInUse } from "./form.js";
import { inFormWords, inWords, titleOf } from "./wording.js";

/** Each message on show, and the field that it is about, if any. */
const messages = new Map();
let serial = 0;

const inUse = (selector) => [...form.querySelectorAll(selector)].filter(isInUse);
const fieldAt = (pointer) => inUse("[name]").find((field) => covers(field.name, pointer));
const placeAt = (pointer) =>
  inUse("[data-pointer]")
    .filter((place) => covers(place.dataset.pointer, pointer))
    .sort((one, other) => other.dataset.pointer.length - one.dataset.pointer.length)[0];

/** What the form calls the part of a request at this pointer. */
export function titleAt(pointer) {
  const field = fieldAt(pointer);
  return field ? titleOf(field).split(",")[0] : (placeAt(pointer)?.dataset.title ?? pointer.split("/")[1]);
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
  const summary = `${outcome}: ${marked === 1 ? "one fault is" : `${marked} faults are`} marked above.`;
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
    : element("p", {}, inWords(whereIn(place, fault.pointer)), inFormWords(fault.detail));
  message.classList.add("field-fault");
  message.id = `fault-${++serial}`;
  (field?.closest(".fields, .row") ?? place).append(message);
  messages.set(message, field);
  field?.setAttribute("aria-invalid", "true");
  field?.setAttribute("aria-describedby", message.id);
  field?.closest("details")?.setAttribute("open", "");
  return true;
}

function aboutField(field, { detail, choices }) {
  const words = `${titleOf(field)}: ${inFormWords(detail, field)}`;
  const choose = (text) => () => {
    field.value = text;
    field.focus();
    for (const type of ["input", "change"]) field.dispatchEvent(new Event(type, { bubbles: true }));
  };
  const answers = field.dataset.type === "dates" ? [] : (choices ?? []).map((text) => button(text, choose(text)));
  return answers.length ? question(words, answers) : element("p", {}, words);
}

/** Such as “No. 3 (Bespoke), maturity: ”. */
function whereIn({ dataset }, pointer) {
  const [first, ...rest] = pointer.slice(dataset.pointer.length).split("/").slice(1);
  if (!first) return "";
  if (!/^\d+$/.test(first)) return `${[first, ...rest].join(", ")}: `;
  const item = dataset.part ? held(dataset.part)?.[first] : null;
  const label = item?.label ?? item?.name;
  return `${[`No. ${Number(first) + 1}${label ? ` (${label})` : ""}`, ...rest].join(", ")}: `;
}
