// Taking a job away: as a workbook, as CSV, as JSON, or as a curl command.

import { comparisonOf, readFile, routeOf, tablesOf } from "../api.js";
import { button, byId, element, tell } from "../dom.js";
import { requestText } from "../editor/json.js";
import { inFormWords } from "../editor/wording.js";
import { currentKey } from "../key.js";

const TABLES = [
  ["Workbook", "All the tables, unrounded", { format: "xlsx" }],
  ["CSV", "The main table, unrounded", { format: "csv" }],
];
const CRIF = ["CRIF", "The dealers’ risks, as a margin file", { format: "csv", table: "crif" }];
const CRIF_MEASURES = ["base_correlation01", "tenor_cs01", "tenor_rate01"];

export function jobDownloads(job) {
  const name = [job.kind, job.valuation_date, job.id.slice(0, 8)].filter(Boolean).join("-");
  const asJson = () => save(`${name}.json`, new Blob([JSON.stringify(job, null, 2)], { type: "application/json" }));
  const hasCrif = CRIF_MEASURES.every((measure) => job.request.measures?.includes(measure));
  return [
    job.result && [tableButtons(tablesOf(job), name, hasCrif ? [...TABLES, CRIF] : TABLES), button("JSON", asJson)],
    button("curl", () => showCurl(job)),
  ];
}

export const comparisonDownloads = (jobs, renamed) =>
  tableButtons(comparisonOf(jobs, renamed), ["change", ...jobs.map(({ id }) => id.slice(0, 8))].join("-"), TABLES);

/** A link could not send the key. */
const tableButtons = (source, name, offered) =>
  offered.map(([text, title, query]) => {
    const download = () =>
      readFile(source, query).then(
        (file) => save(`${name}${query.table ? `-${query.table}` : ""}.${query.format}`, file),
        (error) => tell(byId("job-fault"), inFormWords(error.errors?.[0]?.detail ?? error.message)),
      );
    return button(text, download, { title });
  });

function save(name, file) {
  const href = URL.createObjectURL(file);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A shell expands nothing in a quoted here-document, and no line of JSON can be its last word. */
function curlCommand(job) {
  const escaped = (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return [
    `curl -sS '${new URL(routeOf(job.kind), location).href.replaceAll("'", "%27")}' \\`,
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
