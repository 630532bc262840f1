// The API key. It stays in this tab, unless the user asks the browser to remember it.

import { byId } from "./dom.js";

const SLOT = "tranchery-api-key";
const dialog = byId("key-dialog");
let answer = null;

export const currentKey = () => sessionStorage.getItem(SLOT) ?? localStorage.getItem(SLOT) ?? "";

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
  return true;
}
