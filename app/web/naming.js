// What the page calls a job.

import { element, withWholeDates } from "./dom.js";

export const KINDS = {
  pricing: "Pricing",
  risk: "Risk",
  calibration: "Calibration",
  mark: "Mark",
  explanation: "Explanation",
};

/** Of a mark's request, or of one of an explanation's marks. */
const dayAndLabel = ({ valuation_date, label }) => (label ? `${valuation_date} (${label})` : valuation_date);

export const markTitle = (mark) => `Mark of ${dayAndLabel(mark)}`;

function described({ kind, valuation_date, marks }) {
  if (marks) return `Explanation from ${marks.map(dayAndLabel).join(" to ")}`;
  return (KINDS[kind] ?? kind) + (valuation_date ? ` of ${valuation_date}` : "");
}

export const nameOf = (job) => job.label || described(job);

/** Under a label, it says what the job is. */
export const linkTo = (job, attributes = {}) => [
  element("a", { href: `#job=${job.id}`, ...attributes }, element("bdi", {}, withWholeDates(nameOf(job)))),
  job.label && element("small", {}, described(job)),
];

export const when = (job) => new Date(job.created_at).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });
