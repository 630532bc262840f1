// Shows each fault of a request beside its field.

import { byId, element, tell } from "../dom.js";
import { plain } from "../figures.js";
import { scaleOf } from "./fields.js";

const form = byId("editor");
const covers = (pointer, fault) => `${fault.pointer}/`.startsWith(`${pointer}/`);

export function clearFaults() {
  form.querySelectorAll(".field-fault").forEach((node) => node.remove());
  for (const field of form.querySelectorAll("[name][aria-invalid]")) {
    field.removeAttribute("aria-invalid");
    field.removeAttribute("aria-describedby");
  }
  tell(byId("editor-fault"), null);
}

export function showFaults(faults) {
  clearFaults();
  const fields = [...form.querySelectorAll("[name]")].filter((field) => !field.closest("[hidden]"));
  const homeless = [];
  for (const [index, fault] of faults.entries()) {
    const field = fields.find((each) => covers(each.name, fault));
    const section = [...form.querySelectorAll("[data-pointer]")].find((each) => covers(each.dataset.pointer, fault));
    const message = element("p", { class: "field-fault", id: `fault-${index}` });
    if (field) {
      message.textContent = `${titleOf(field)}: ${inUnitsOf(field, fault.detail)}`;
      field.setAttribute("aria-invalid", "true");
      field.setAttribute("aria-describedby", message.id);
      field.closest(".fields, .tranche").append(message);
      field.closest("details")?.setAttribute("open", "");
    } else if (section) {
      message.textContent =
        fault.pointer === section.dataset.pointer ? fault.detail : `${fault.pointer}: ${fault.detail}`;
      section.append(message);
    } else {
      homeless.push(`${fault.pointer || "Request"}: ${fault.detail}`);
    }
  }
  const marked = faults.length - homeless.length;
  const summary = marked
    ? [`Nothing was run: ${marked === 1 ? "one fault is" : `${marked} faults are`} marked above.`]
    : [];
  tell(byId("editor-fault"), [...summary, ...homeless].join(" "));
  form.querySelector(".field-fault")?.scrollIntoView({ block: "center" });
  form.querySelector("[name][aria-invalid]")?.focus();
}

const titleOf = (field) => field.getAttribute("aria-label") ?? field.closest("label").firstChild.textContent;

/** The service states bounds as fractions, where the field may be in percent. */
function inUnitsOf(field, detail) {
  if (scaleOf(field) === 1) return detail;
  const bound = /(than (?:or equal to )?|attach \(|by )(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)/g;
  return detail
    .replace(/\. It is a fraction.*/, "")
    .replace(bound, (_, words, number) => words + plain(number * scaleOf(field)));
}
