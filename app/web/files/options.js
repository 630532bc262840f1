// A reader's options as controls: those that a refusal asks for, and all of them, from the API's own description.

import { parametersOf } from "../api.js";
import { button, element, fill } from "../dom.js";
import { asTitle, inFormWords, inWords } from "../editor/wording.js";
import { PARTS } from "./parts.js";

const MOST_BUTTONS = 6;

const titleOf = asTitle;

/** The service names an option as `spread_unit`, and the page as “Spread unit”. */
export const withTitles = (text) => inFormWords(text);

/** It applies its value when it changes. Enter here means read again, and must not run the job. */
function control(choices, apply, attributes) {
  const change = ({ target }) => apply(target.value.trim());
  if (!choices) {
    const keydown = (event) => {
      if (event.key !== "Enter") return;
      event.preventDefault();
      change(event);
    };
    return element("input", { change, keydown, ...attributes });
  }
  const options = choices.map((value) => element("option", { value }, value));
  return element(
    "select",
    { change, ...attributes },
    element("option", { value: "" }, attributes.placeholder),
    options,
  );
}

export function answersTo(faults, setOption) {
  const asked = new Map(faults.filter(({ option }) => option).map(({ option, choices }) => [option, choices]));
  return [...asked].map(([option, choices]) => {
    const apply = (value) => setOption(option, value);
    const attributes = { "aria-label": titleOf(option), placeholder: choices ? "choose" : "type, then Enter" };
    const controls =
      choices?.length <= MOST_BUTTONS
        ? choices.map((value) => button(value.replace(/^[a-z_]+$/, inWords), () => apply(value)))
        : control(choices, apply, attributes);
    return element(
      "div",
      { class: "answers", role: "group", "aria-label": titleOf(option) },
      `${titleOf(option)}:`,
      controls,
    );
  });
}

/** A disclosure with a field for every option, and `show(file, columns)` to keep it current. */
export function optionFields(part, setOption) {
  const { route, defaults } = PARTS[part];
  const [fields, headings] = [element("div", { class: "fields" }), element("datalist", { id: `${part}-columns` })];
  const summary = element("summary");
  const node = element("details", { toggle: build }, summary, fields, headings);
  let options = {};

  function labelled({ name, description, schema }) {
    const choices = [schema, ...(schema.anyOf ?? [])].find((each) => each.enum || each.const);
    const placeholder = (defaults ? null : schema.default) ?? "auto"; // a mark's defaults are not the schema's
    const attributes = { "data-option": name, placeholder, list: name.endsWith("_column") ? headings.id : null };
    const field = control(choices && (choices.enum ?? [choices.const]), (value) => setOption(name, value), attributes);
    return element("label", { title: description }, titleOf(name), field);
  }

  async function build() {
    if (!node.open || fields.querySelector("label")) return;
    try {
      const parameters = (await parametersOf(route)).filter(
        ({ name }) => !["valuation_date", "defaults"].includes(name),
      );
      fill(fields, parameters.sort((one, other) => one.name.localeCompare(other.name)).map(labelled));
      showValues();
    } catch (error) {
      fill(fields, error.message);
    }
  }

  function showValues() {
    for (const field of fields.querySelectorAll("[data-option]")) {
      if (field !== document.activeElement) field.value = options[field.dataset.option] ?? "";
    }
  }

  function show(file, columns = []) {
    options = file?.options ?? {};
    node.hidden = file?.base64 == null || Boolean(file.members); // a book asks for what it needs
    const chosen = Object.entries(options).filter(([, value]) => value);
    const inForce = chosen.map(([name, value]) => `${titleOf(name).toLowerCase()} ${value}`).join("; ");
    summary.textContent = inForce ? `Reading options: ${inForce}` : "Reading options";
    fill(
      headings,
      [...columns, "none"].map((value) => element("option", { value })),
    );
    showValues();
  }

  return { node, show };
}
