// The API key. It stays in this tab, unless the user asks the browser to remember it.

import { byId } from "./dom.js";

const SLOT = "tranchery-api-key";
const dialog = byId("key-dialog");
let answer = null;
/** The key whose jobs and files this tab shows, once the service has taken it. */
let holder = "";
let onNewHolder;

export const currentKey = () => sessionStorage.getItem(SLOT) ?? localStorage.getItem(SLOT) ?? "";

export const whenHolderChanges = (act) => (onNewHolder = act);

/** A key that is refused was mistyped or has been withdrawn, and the same person goes on with another. */
export function noteVerdict(key, isTaken) {
  if (key === currentKey()) holder = isTaken ? key : "";
}

const checkHolder = () => holder && holder !== currentKey() && onNewHolder();
addEventListener("storage", checkHolder); // a key that is remembered can be changed in another tab

/** Resolves to whether a key was given. Calls that meet the open dialog share its answer. */
export function askForKey(reason) {
  answer ??= new Promise((resolve) => {
    byId("key-reason").textContent = reason;
    byId("key").value = currentKey();
    byId("remember-key").checked = localStorage.getItem(SLOT) !== null;
    dialog.returnValue = "";
    dialog.addEventListener("close", () => resolve(keepAnswer()), { once: true });
    dialog.showModal();
    byId("key").select();
  });
  return answer;
}

function keepAnswer() {
  answer = null;
  if (dialog.returnValue !== "use") return false;
  sessionStorage.removeItem(SLOT);
  localStorage.removeItem(SLOT);
  (byId("remember-key").checked ? localStorage : sessionStorage).setItem(SLOT, byId("key").value.trim());
  checkHolder();
  return true;
}
