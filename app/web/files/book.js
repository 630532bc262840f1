// Files that are read together, as one book: those of several pools, and those that must agree on their one index.

import { counted } from "../figures.js";

const PART_TITLES = { portfolio: "Names", quotes: "Quotes", positions: "Positions", rate: "Curve" };

/** Several files as one. Of two with the same name, the later stays. */
export function together(files, options = {}) {
  const members = [...new Map(files.map(({ name, base64 }) => [name, { name, base64 }])).values()];
  const name = members.length > 1 ? counted(members.length, "file") : members[0].name;
  // A file with no `base64` has lost its bytes, and cannot be read again.
  return { name, members, base64: "", options, drop: Math.max(...files.map(({ drop = 0 }) => drop)) };
}

/** The query and the body that read them. An option is named with its part, as `positions.long`. */
export function bookCall({ members }, { valuation_date, ...options }) {
  const answers = Object.entries(options).map(([option, value]) => ["read", `${option}=${value}`]);
  const query = [...(valuation_date ? [["valuation_date", valuation_date]] : []), ...answers];
  return [query, new Blob([JSON.stringify({ files: members })], { type: "application/json" })];
}

/** A fault of the book says which file it is in, and names its option likewise. */
export function inItsPart(fault) {
  const part = fault.pointer?.split("/")[1];
  if (fault.option === "valuation_date") return { detail: "Give the valuation date, below." };
  if (!(part in PART_TITLES)) return { ...fault, option: null };
  return {
    ...fault,
    detail: `${PART_TITLES[part]}: ${fault.detail}`,
    option: fault.option && `${part}.${fault.option}`,
  };
}
