// The files of one pool are read one by one. Where they name an index, the service checks them against each other.

import { together } from "../files/book.js";
import { withTitles } from "../files/options.js";
import { PARTS } from "../files/parts.js";
import { amend, attempt, fileIn, foundIn, held } from "../files/slots.js";
import { differences } from "../pointer.js";
import { readField } from "./fields.js";
import { dateField, hasPools, isMarking, partsInUse } from "./form.js";
import { listAt, writeRows } from "./rows.js";

const namesAnIndex = ({ pool, stated } = {}) => Boolean(pool) || stated?.some((position) => position.pool);

/** Returns the faults. One file may also state the series that another's tenors belong to, which dates them. */
export async function disagreements() {
  const parts = partsInUse().filter((part) => foundIn(part) && fileIn(part)?.base64 != null);
  const canBeJoined = isMarking() && !hasPools() && parts.includes("portfolio") && parts.includes("positions");
  if (!canBeJoined || !parts.map(foundIn).some(namesAnIndex)) return [];

  const own = (part) => Object.entries(fileIn(part).options).map(([option, value]) => [`${part}.${option}`, value]);
  const book = together(parts.map(fileIn), Object.fromEntries(parts.flatMap(own)));
  const { found, faults } = await attempt(PARTS.pools, book, readField(dateField()));
  if (faults) return faults.map(({ detail }) => ({ pointer: "/files", detail: withTitles(detail) }));
  const redated = parts.filter((part) => found[part]?.length && differences(found[part], held(part)).length);
  redated.forEach((part) => amend(part, found[part]));
  if (redated.includes("quotes") && found.portfolio.index) writeRows(listAt("/portfolio/index"), found.portfolio.index);
  return [];
}
