// Takes the files that are dropped on the page or chosen, as plain data that a draft can keep.

import { byId } from "../dom.js";

/** A byte over the service's limit is enough for it to refuse a file. */
const MOST_BYTES_SENT = 8_000_001;

let arriving = Promise.resolve();

/** Resolves once the files that are on their way are in the list. */
export const allArrived = () => arriving;

/** `chosen` is browser files, or a promise of them. They reach `add(files)` in the order in which they were given. */
export function receive(chosen, add) {
  const files = Promise.resolve(chosen).then((all) => Promise.all(all.map(asData)));
  const added = arriving.then(() => files).then(add);
  arriving = added.catch(() => {});
  return added;
}

function asData(file) {
  const id = crypto.getRandomValues(new Uint32Array(2)).join("-");
  return new Promise((resolve) => {
    const reader = new FileReader();
    // What cannot be opened, such as a folder, goes on as an empty file, and is refused as one.
    reader.onloadend = () =>
      resolve({ id, name: file.name, size: file.size, base64: reader.result?.split(",")[1] ?? "", options: {} });
    reader.readAsDataURL(file.slice(0, MOST_BYTES_SENT));
  });
}

export function watchForFiles(add) {
  byId("choose-files").addEventListener("click", () => byId("file").click());
  byId("file").addEventListener("change", ({ target }) => {
    if (target.files.length) receive([...target.files], add);
    target.value = ""; // so that the same file, once mended, can be chosen again
  });
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      byId("files").classList.toggle("ready", type === "dragover");
      if (type === "drop") receive([...event.dataTransfer.files], add);
    });
  }
}
