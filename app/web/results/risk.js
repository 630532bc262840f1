// Sensitivities, by tranche and by name.

import { disclosure, element, table } from "../dom.js";
import { span, withError } from "../figures.js";
import { card, colourOf, nameLabel, trancheLabel } from "./parts.js";
import { drawPlots, largestBars, plot } from "./plots.js";

const BP = 1e4;
const NAMES_PLOTTED = 15;
export const MEASURES = [
  ["cs01", "CS01, bp", BP],
  ["delta", "Delta", 1],
  ["correlation01", "Correlation01, bp", BP],
  ["recovery01", "Recovery01, bp", BP],
  ["rate01", "Rate01, bp", BP],
  ["jump01", "Jump01, bp", BP],
];

export const riskCards = ({ tranches }, request) => [
  measuresCard(tranches),
  amountsCard(tranches),
  namesCard(tranches, request),
  jumpsCard(tranches, request),
];

const measuresOf = (tranches) => MEASURES.filter(([name]) => tranches.some(({ risk }) => risk[name]));

function measuresCard(tranches) {
  const measures = measuresOf(tranches);
  if (!measures.length) return null;
  const rows = tranches.map((tranche, index) => [
    trancheLabel(tranche, index),
    ...measures.map(([name, , scale]) => withError(tranche.risk[name], scale)),
  ]);
  const hint = "change in upfront for 1 bp of spread or rate, 1 point of correlation or recovery, or 1% more jumps";
  return card("Sensitivities", hint, table("Sensitivities", ["Tranche", ...measures.map(([, title]) => title)], rows));
}

function amountsCard(tranches) {
  const measures = measuresOf(tranches);
  const inCurrency = ({ risk, amounts }) => measures.map(([name]) => withError(risk[name], amounts.remaining_notional));
  const rows = tranches.flatMap((tranche, index) =>
    tranche.amounts ? [[trancheLabel(tranche, index), ...inCurrency(tranche)]] : [],
  );
  if (!measures.length || !rows.length) return null;
  const headings = ["Tranche", ...measures.map(([, title]) => title.replace(", bp", ""))];
  return card("Risk in currency", "delta is the index notional that hedges", table("Risk in currency", headings, rows));
}

function namesCard(tranches, request) {
  const names = tranches.find(({ risk }) => risk.name_cs01)?.risk.name_cs01;
  if (!names) return null;
  const options = tranches.map((tranche) => element("option", {}, span(tranche)));
  const chosen = element("select", { "aria-label": "Tranche to plot", change: drawPlots }, options);
  const labels = names.map((_, index) => nameLabel(request, index));
  const describe = () =>
    largestBars(labels, tranches[chosen.selectedIndex].risk.name_cs01 ?? [], {
      count: NAMES_PLOTTED,
      colour: colourOf(chosen.selectedIndex),
      scale: BP,
      title: "CS01, bp of tranche notional",
    });
  const allNames = () => {
    const rows = labels.map((label, index) => [
      label,
      ...tranches.map(({ risk }) => withError(risk.name_cs01?.[index], BP)),
    ]);
    return table("Names’ CS01", ["CS01, bp", ...tranches.map(span)], rows, { style: "tall" });
  };
  const hint = names.length > NAMES_PLOTTED ? `the largest ${NAMES_PLOTTED} of ${names.length}` : "";
  const content = [plot("CS01 by name", describe, names.length > 8 ? "high" : ""), disclosure("All names", allNames)];
  return card("Names’ risk", hint, content, chosen);
}

function jumpsCard(tranches, request) {
  const jumps = tranches.find(({ risk }) => risk.jump_to_default)?.risk.jump_to_default;
  if (!jumps?.length) return null;
  const rows = jumps.map((jump, at) => [
    nameLabel(request, jump.index),
    ...tranches.map(({ risk }) => withError(risk.jump_to_default?.[at], 100)),
  ]);
  const hint = "the buyer’s gain if the name defaults now, % of tranche notional";
  return card(
    "Jump to default",
    hint,
    table("Jump to default", ["Name", ...tranches.map(span)], rows, { style: "tall" }),
  );
}
