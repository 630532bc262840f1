// A constituents file: choosing or dropping it, what the service made of it, and overriding that.

import { parsePortfolio } from "../api.js";
import { byId, element } from "../dom.js";

const options = [...byId("file-options").querySelectorAll("[data-option]")];
let file = null;
let latest = null;
let state = "none";
let onNames;

/** Why the form must not run now, if it must not: it would price other names than those just chosen. */
export const fileObstacle = () =>
  ({ reading: "The file is still being read", refused: "The file was refused. Mend it, or keep the earlier names" })[
    state
  ];

export function forgetFile() {
  [file, latest, state] = [null, null, "none"];
  for (const id of ["file-details", "file-overrides", "discard-file"]) byId(id).hidden = true;
  showList("file-faults", []);
}

/** `listener(names, fileName)` may return notes of its own. */
export function watchForFiles(listener) {
  onNames = listener;
  byId("choose-file").addEventListener("click", () => byId("file").click());
  byId("discard-file").addEventListener("click", () => {
    forgetFile();
    byId("choose-file").focus();
  });
  byId("file").addEventListener("change", (event) => {
    open(event.target.files[0]);
    event.target.value = ""; // so that the same file, once mended, can be chosen again
  });
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      byId("drop").classList.toggle("ready", type === "dragover");
      if (type === "drop") open(event.dataTransfer.files[0]);
    });
  }
  byId("file-options").addEventListener("change", read);
  byId("file-options").addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !event.target.matches("input")) return;
    event.preventDefault(); // Enter here means read again, not price
    read();
  });
}

function open(chosen) {
  if (!chosen) return;
  file = { name: chosen.name, bytes: chosen.arrayBuffer() };
  options.forEach((option) => (option.value = ""));
  byId("file-columns").replaceChildren();
  read();
}

async function read() {
  const mine = (latest = {});
  const overrides = options
    .filter((option) => option.value.trim())
    .map((option) => [option.dataset.option, option.value]);
  state = "reading";
  try {
    const found = await parsePortfolio(await file.bytes, overrides);
    if (latest !== mine) return;
    state = "read";
    byId("file-columns").replaceChildren(...[...found.columns, "none"].map((value) => element("option", { value })));
    report([...found.notes, ...onNames(found.portfolio.names, file.name)], []);
  } catch (error) {
    if (latest !== mine) return;
    state = "refused";
    report([], error.errors?.length ? error.errors : [{ pointer: "", detail: error.message }]);
  }
}

function report(notes, faults) {
  const heading = faults.length ? [`${file.name} was not loaded.`] : [];
  showList("file-notes", notes);
  showList("file-faults", [...heading, ...faults.map((fault) => fault.detail)]);
  for (const option of options) {
    option.setAttribute(
      "aria-invalid",
      faults.some((fault) => fault.pointer === `/query/${option.dataset.option}`),
    );
  }
  Object.assign(byId("file-details"), { hidden: !notes.length, open: true });
  byId("file-overrides").hidden = false;
  byId("file-overrides").open ||= faults.some((fault) => fault.pointer.startsWith("/query/"));
  byId("discard-file").hidden = !faults.length;
}

function showList(id, lines) {
  byId(id).replaceChildren(...lines.map((line) => element("li", {}, withFieldTitles(line))));
  byId(id).hidden = !lines.length;
}

function withFieldTitles(line) {
  const titled = (text, option) =>
    text.replaceAll(`\`${option.dataset.option}\``, `“${option.closest("label").firstChild.textContent}”`);
  return options.reduce(titled, line);
}
