// Taking a job away: as CSV, as JSON, or as a curl command.

import { ROUTES } from "../api.js";
import { byId, element } from "../dom.js";
import { requestText } from "../editor/json.js";
import { currentKey } from "../key.js";
import { hasNamesRisk, namesCsv, tranchesCsv } from "./csv.js";

const EXCEL_UTF8_MARK = "\ufeff";
let job;

export function offer(shown) {
  job = shown;
  byId("download-csv").hidden = byId("download-json").hidden = !job.result;
  byId("download-names").hidden = !(job.result && hasNamesRisk(job.result));
}

function download(suffix, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  element("a", { href, download: `${job.kind}-${job.id.slice(0, 12)}${suffix}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A shell expands nothing in a quoted here-document, and no line of JSON can be its last word. */
function curlCommand() {
  const escaped = (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return [
    `curl -sS '${new URL(ROUTES[job.kind], location).href.replaceAll("'", "%27")}' \\`,
    ...(currentKey() ? ['  -H "Authorization: Bearer $TRANCHERY_API_KEY" \\'] : []),
    "  -H 'Content-Type: application/json' -H 'Prefer: wait=60' --data-binary @- <<'REQUEST'",
    requestText(job.request).replace(/[^\n -~]/g, escaped),
    "REQUEST\n",
  ].join("\n");
}

const onClick = (id, action) => byId(id).addEventListener("click", action);

onClick("download-csv", () => download(".csv", "text/csv", EXCEL_UTF8_MARK + tranchesCsv(job.result)));
onClick("download-names", () =>
  download("-names.csv", "text/csv", EXCEL_UTF8_MARK + namesCsv(job.result, job.request)),
);
onClick("download-json", () => download(".json", "application/json", JSON.stringify(job, null, 2)));
onClick("show-curl", () => {
  byId("curl").value = curlCommand();
  byId("copy-curl").textContent = "Copy";
  byId("curl-dialog").showModal();
});
onClick("copy-curl", async () => {
  byId("curl").select();
  try {
    await navigator.clipboard.writeText(byId("curl").value);
    byId("copy-curl").textContent = "Copied";
  } catch {
    byId("copy-curl").textContent = "Press Ctrl+C"; // browsers keep the clipboard from pages on plain HTTP
  }
});
