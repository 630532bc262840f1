// Taking a job away: as CSV, as JSON, or as a curl command.

import { ROUTES } from "../api.js";
import { button, byId, element } from "../dom.js";
import { requestText } from "../editor/json.js";
import { currentKey } from "../key.js";
import { comparisonCsv, csvTables } from "./csv.js";

const EXCEL_UTF8_MARK = "\ufeff";

export function jobDownloads(job) {
  const name = `${job.kind}-${job.id.slice(0, 12)}`;
  const asCsv = ([title, suffix, build]) => button(title, () => downloadCsv(name + suffix, build()));
  const asJson = button("JSON", () => download(`${name}.json`, "application/json", JSON.stringify(job, null, 2)));
  return [job.result && [csvTables(job).map(asCsv), asJson], button("curl", () => showCurl(job))];
}

export function comparisonDownloads(jobs) {
  const name = ["change", ...jobs.map(({ id }) => id.slice(0, 12))].join("-");
  return button("CSV", () => downloadCsv(name, comparisonCsv(jobs)));
}

const downloadCsv = (name, text) => download(`${name}.csv`, "text/csv", EXCEL_UTF8_MARK + text);

function download(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A shell expands nothing in a quoted here-document, and no line of JSON can be its last word. */
function curlCommand(job) {
  const escaped = (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return [
    `curl -sS '${new URL(ROUTES[job.kind], location).href.replaceAll("'", "%27")}' \\`,
    ...(currentKey() ? ['  -H "Authorization: Bearer $TRANCHERY_API_KEY" \\'] : []),
    "  -H 'Content-Type: application/json' -H 'Prefer: wait=60' --data-binary @- <<'REQUEST'",
    requestText(job.request).replace(/[^\n -~]/g, escaped),
    "REQUEST\n",
  ].join("\n");
}

function showCurl(job) {
  byId("curl").value = curlCommand(job);
  byId("copy-curl").textContent = "Copy";
  byId("curl-dialog").showModal();
}

byId("copy-curl").addEventListener("click", async () => {
  byId("curl").select();
  try {
    await navigator.clipboard.writeText(byId("curl").value);
    byId("copy-curl").textContent = "Copied";
  } catch {
    byId("copy-curl").textContent = "Press Ctrl+C"; // browsers keep the clipboard from pages on plain HTTP
  }
});
