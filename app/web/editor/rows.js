// Lists of tranches, index quotes, jumps and scenarios. Each field is named by its pointer, and read like any other.

import { button, element } from "../dom.js";
import { get, remove } from "../pointer.js";
import { restoreField, saveField, writeField } from "./fields.js";

export const LISTS = [...document.querySelectorAll("[data-rows]")];

export const listAt = (pointer) => LISTS.find((list) => list.dataset.rows === pointer);
export const rowsOf = (list) => [...list.querySelectorAll(".row")];
const controlsOf = (row) => [...row.querySelectorAll("input, select")];
const adderOf = (list) => document.querySelector(`[data-adds="${list.dataset.rows}"]`);
const announce = (list) => list.dispatchEvent(new Event("input", { bubbles: true }));

function addRow(list) {
  const takeOut = () => {
    row.remove();
    nameFields(list);
    adderOf(list).focus();
    announce(list);
  };
  const fields = list.querySelector("template").content.cloneNode(true);
  const cross = button("×", takeOut, { class: "quiet", "data-label": "remove" });
  const row = element("div", { class: "row" }, fields, cross);
  row.querySelector("select")?.addEventListener("input", () => nameFields(list));
  list.append(row);
  return row;
}

/** The field with no `data-field` is a quote. The row's menu gives it its name and its unit. */
function nameFields(list) {
  for (const [index, row] of rowsOf(list).entries()) {
    const kind = row.querySelector("select")?.selectedOptions[0];
    for (const field of row.querySelectorAll("input")) {
      field.name = `${list.dataset.rows}/${index}/${field.dataset.field ?? kind.value}`;
      if (!field.dataset.field) Object.assign(field.dataset, { unit: "", scale: 1, doubt: 0 }, kind.dataset);
    }
    for (const control of row.querySelectorAll("[data-label]")) {
      control.ariaLabel = `${list.dataset.noun} ${index + 1} ${control.dataset.label}`;
    }
  }
}

function rebuild(list, items, prepare) {
  rowsOf(list).forEach((row) => row.remove());
  for (const item of items) prepare(addRow(list), item);
  nameFields(list);
}

export function writeRows(list, items = []) {
  rebuild(list, items, (row, item) => {
    for (const kind of row.querySelectorAll("option")) kind.selected ||= get(item, `/${kind.value}`) != null;
  });
  const unlisted = structuredClone(items);
  for (const field of list.querySelectorAll("input")) {
    const pointer = field.name.slice(list.dataset.rows.length);
    writeField(field, get(items, pointer));
    remove(unlisted, pointer);
  }
  rowsOf(list).forEach((row, at) => keepUnlisted(row, unlisted[at]));
}

/** What an item holds beside the row's fields is shown, and sent as it came. */
export const unlistedIn = (row) => JSON.parse(row.dataset.unlisted ?? "{}");

function keepUnlisted(row, unlisted = {}) {
  if (!Object.keys(unlisted).length) return;
  row.dataset.unlisted = JSON.stringify(unlisted);
  row.append(element("p", { class: "notes" }, `Also sent: ${row.dataset.unlisted}`));
}

export const saveRows = (list) =>
  rowsOf(list).map((row) => ({ fields: controlsOf(row).map(saveField), unlisted: unlistedIn(row) }));

export const restoreRows = (list, saved = []) =>
  rebuild(list, saved, (row, { fields, unlisted }) => {
    controlsOf(row).forEach((field, at) => restoreField(field, fields[at]));
    keepUnlisted(row, unlisted);
  });

/** A new row repeats the terms of the one above, and a new tranche starts where that one ends. */
export function continueList(list) {
  const above = rowsOf(list).at(-1);
  const row = addRow(list);
  nameFields(list);
  const textAbove = (name) => above?.querySelector(`[data-field="${name}"]`).value;
  for (const field of row.querySelectorAll("[data-repeats]")) field.value = textAbove(field.dataset.field) ?? "";
  const attach = row.querySelector('[data-field="attach"]');
  if (attach && textAbove("detach") !== "100") attach.value = textAbove("detach") ?? "0";
  controlsOf(row)[attach?.value ? 1 : 0].focus();
  announce(list);
}
