// A reader's options as controls: those that a refusal asks for, and all of them, from the API's own description.
// An option is named with the part that it is for, as `positions.long`. Only `kind` stands alone.

import { parametersOf } from "../api.js";
import { button, element, fill } from "../dom.js";
import { asTitle, inWords } from "../editor/wording.js";
import { KINDS } from "./contents.js";

const MOST_BUTTONS = 6;
const LONGEST_SHOWN = 40;
const NAMED_BY_THE_USER = /(_column|\.sheet|\.index)$/;
const SET_BY_THE_PAGE = ["valuation_date", "defaults"];

const titleOf = (option) => asTitle(option.split(".").at(-1));

function choiceInWords(option, value) {
  if (option === "kind") return KINDS[value].title;
  return /^[a-z_]+$/.test(value) && !NAMED_BY_THE_USER.test(option) ? inWords(value) : value;
}

/** It applies its value when it changes. Enter here means read again, and must not run the job. */
function control(option, choices, apply, { value = "", ...attributes }) {
  const change = (event) => {
    event.stopPropagation();
    apply(event.target.value.trim());
  };
  const events = { change, input: (event) => event.stopPropagation() };
  if (!choices?.length) {
    const keydown = (event) => {
      if (event.key !== "Enter") return;
      event.preventDefault();
      change(event);
    };
    return element("input", { ...events, keydown, value, ...attributes });
  }
  const entry = (each) =>
    element("option", { value: each, selected: each === value ? "" : null }, choiceInWords(option, each));
  const none = element("option", { value: "" }, attributes.placeholder);
  return element("select", { ...events, ...attributes }, none, choices.map(entry));
}

export function answersTo(problems, setOption) {
  const asked = new Map(problems.filter(({ option }) => option).map(({ option, choices }) => [option, choices]));
  return [...asked].map(([option, choices]) => {
    const apply = (value) => setOption(option, value);
    const title = titleOf(option);
    const controls =
      choices?.length > 0 && choices.length <= MOST_BUTTONS
        ? choices.map((value) => button(choiceInWords(option, value), () => apply(value)))
        : control(option, choices, apply, {
            "aria-label": title,
            placeholder: choices ? "choose" : "type, then Enter",
          });
    return element("div", { class: "answers", role: "group", "aria-label": title }, `${title}:`, controls);
  });
}

/** Each answer that was given, with a way to take it back. */
export const answersGiven = (options, setOption) =>
  Object.entries(options).map(([option, value]) => {
    const words = `${titleOf(option)}: ${value.length > LONGEST_SHOWN ? "as given" : choiceInWords(option, value)}`;
    const attributes = { class: "chip", "aria-label": `Take back ${words}` };
    return button(`${words} ×`, () => setOption(option, ""), attributes);
  });

/** A field for every option of the file's readers, to override what was read without a question. */
export function optionFields({ options }, kinds, setOption) {
  const labelled = (option, choices, description) => {
    const apply = (value) => setOption(option, value);
    const field = control(option, choices, apply, { value: options[option], placeholder: "auto" });
    return element("label", { title: description }, titleOf(option), field);
  };
  const ofParameter = (kind, { name, description, schema }) => {
    const closed = [schema, ...(schema.anyOf ?? [])].find((each) => each.enum || each.const);
    return labelled(`${kind}.${name}`, closed && (closed.enum ?? [closed.const]), description);
  };
  const ofKind = async (kind) => {
    const parameters = (await parametersOf(KINDS[kind].route)).filter(({ name }) => !SET_BY_THE_PAGE.includes(name));
    parameters.sort((one, other) => one.name.localeCompare(other.name));
    const heading = kinds.length > 1 && element("strong", { class: "full" }, KINDS[kind].title);
    return [heading, parameters.map((parameter) => ofParameter(kind, parameter))];
  };
  const fields = element("div", { class: "fields" });
  Promise.all(kinds.filter((kind) => KINDS[kind].route).map(ofKind)).then(
    (all) => fill(fields, labelled("kind", Object.keys(KINDS), "What the file holds"), all),
    (error) => fill(fields, error.message),
  );
  return fields;
}
