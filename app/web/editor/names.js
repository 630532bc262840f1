// The portfolio's names, as the form holds and shows them.

import { byId, table } from "../dom.js";
import { ABSENT, fixed, plain } from "../figures.js";

const details = byId("names-details");
let held = { names: null, title: "" };

export const currentNames = () => held.names;

export function setNames(names, title) {
  held = { names, title };
}

export function showNames(inUse) {
  const names = inUse ? held.names : null;
  byId("names-title").textContent = names ? held.title : inUse ? "No names yet" : "Identical names";
  byId("names-summary").textContent = names ? summary(names) : "Drop a file of spreads here";
  details.hidden = !names;
  showTable();
}

function summary(names) {
  const count = `${fixed(names.length, 0)} ${names.length === 1 ? "name" : "names"}`;
  const spreads = names.map((name) => name.spread_bp);
  if (!spreads.every(Number.isFinite)) return count;
  const mean = spreads.reduce((sum, spread) => sum + spread, 0) / spreads.length;
  return `${count}, ${fixed(Math.min(...spreads), 0)} to ${fixed(Math.max(...spreads), 0)} bp, mean ${fixed(mean, 1)}`;
}

function showTable() {
  if (details.hidden || !details.open) return byId("names-table").replaceChildren();
  const shown = (value, scale = 1) => (typeof value === "number" ? plain(value * scale, 8) : ABSENT);
  const rows = held.names.map((name, index) => [
    name.name ?? `#${index}`,
    name.x0 == null ? shown(name.spread_bp) : `x₀ = ${shown(name.x0)}`,
    shown(name.recovery, 100),
    shown(name.weight),
  ]);
  byId("names-table").replaceChildren(
    table("Names", ["Name", "Spread, bp", "Recovery, %", "Weight"], rows, { style: "tall" }),
  );
}

details.addEventListener("toggle", showTable);
