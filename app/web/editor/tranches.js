// The rows of tranches. Each field is named by its pointer, so the form reads it like any other.

import { byId } from "../dom.js";
import { writeField } from "./fields.js";

const list = byId("tranches");
const PLAIN_FIELDS = ["attach", "detach", "coupon_bp", "notional"];
const fieldOf = (row, name) => row.querySelector(`[data-field="${name}"]`);

export const trancheCount = () => list.children.length;

export function setTranches(tranches) {
  list.replaceChildren();
  tranches.forEach(addRow);
}

function addRow(tranche) {
  const row = byId("tranche-row").content.firstElementChild.cloneNode(true);
  const quoteKind = row.querySelector("select");
  quoteKind.value = tranche.quote?.spread_bp == null ? "upfront" : "spread_bp";
  quoteKind.addEventListener("change", nameFields);
  row.querySelector("button").addEventListener("click", () => {
    row.remove();
    nameFields();
    byId("add-tranche").focus();
  });
  list.append(row);
  nameFields();
  PLAIN_FIELDS.forEach((name) => writeField(fieldOf(row, name), tranche[name]));
  writeField(fieldOf(row, "quote"), tranche.quote?.[quoteKind.value]);
  return row;
}

function nameFields() {
  for (const [index, row] of [...list.children].entries()) {
    const quoteKind = row.querySelector("select").value;
    PLAIN_FIELDS.forEach((name) => (fieldOf(row, name).name = `/tranches/${index}/${name}`));
    fieldOf(row, "quote").name = `/tranches/${index}/quote/${quoteKind}`;
    fieldOf(row, "quote").dataset.scale = quoteKind === "upfront" ? 100 : 1;
    for (const control of row.querySelectorAll("[data-label]")) {
      control.setAttribute("aria-label", `Tranche ${index + 1} ${control.dataset.label}`);
    }
  }
}

byId("add-tranche").addEventListener("click", () => {
  const above = list.lastElementChild;
  const row = addRow({});
  for (const name of above ? ["coupon_bp", "notional"] : []) fieldOf(row, name).value = fieldOf(above, name).value;
  const top = above ? fieldOf(above, "detach").value : "0";
  fieldOf(row, "attach").value = top === "100" ? "" : top;
  fieldOf(row, top === "100" ? "attach" : "detach").focus();
});
