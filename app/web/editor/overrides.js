// The portfolio's recovery and coupon give way to the names' own, and the form says so.

import { byId, tell } from "../dom.js";
import { counted } from "../figures.js";

const TERMS = { recovery: "recovery", coupon_bp: "coupon" };

export function showOverrides(names, hasIndexQuotes) {
  const notes = Object.entries(TERMS).map(([term, word]) => {
    const own = (names ?? []).map((name) => name[term]).filter((value) => value != null);
    const others = (names?.length ?? 0) - own.length;
    // An index quote takes the portfolio's coupon, and its recovery too unless all names share one.
    const indexNeedsIt = hasIndexQuotes && (term === "coupon_bp" || new Set(own).size > 1);
    const isIdle = own.length > 0 && !others && !indexNeedsIt;
    byId("editor").elements.namedItem(`/portfolio/${term}`).disabled = isIdle;

    if (!own.length) return "";
    if (others) return `The ${word} here is only for the ${counted(others, "name")} with none in the file.`;
    return `Every name has its own ${word}, so the one here ${isIdle ? "is not used" : "is only for the index quote"}.`;
  });
  tell(byId("overridden"), notes.join(" ").trim());
}
