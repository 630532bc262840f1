// The multilevel estimator: variance, mean and samples by level.

import { disclosure, table } from "../dom.js";
import { fixed, span } from "../figures.js";
import { card, colourOf, figure, figures, trancheLabel } from "./parts.js";
import { axis, line, logAxis, plot } from "./plots.js";

export function levelsCard({ levels, tranches, rates, work }) {
  const byLevel = (title, type, datasets) => {
    const describe = () => ({
      type,
      data: { labels: levels.map((level) => level.level), datasets: datasets() },
      options: {
        plugins: {
          legend: { display: false },
          tooltip: { callbacks: { title: ([{ label }]) => `Level ${label}`, label: tip } },
        },
        scales: { x: axis("Level", { offset: true }), y: { ...logAxis(), ...(type === "bar" && { min: 1 }) } },
      },
    });
    return figure(title, plot(`${title} by level`, describe));
  };
  const tip = ({ dataset, raw }) => `${dataset.label}: ${Number.isInteger(raw) ? fixed(raw, 0) : raw.toExponential(2)}`;
  // A logarithmic axis has no place for 0, so such a point is left out.
  const byTranche = (name) => () =>
    tranches.map((tranche, index) =>
      line(
        span(tranche),
        levels.map((level) => Math.abs(level[name][index]) || null),
        colourOf(index),
      ),
    );
  const samples = () => [
    { label: "Samples", data: levels.map((level) => level.samples), backgroundColor: colourOf(7), maxBarThickness: 36 },
  ];

  const orders = `α = ${fixed(rates.alpha, 2)}, β = ${fixed(rates.beta, 2)}, γ = ${fixed(rates.gamma, 2)}`;
  return card("Levels", `corrections to the protection leg · ${orders} · ${work.toExponential(1)} node-steps`, [
    figures(
      byLevel("Variance", "line", byTranche("variance")),
      byLevel("Size of the mean", "line", byTranche("mean")),
      byLevel("Samples", "bar", samples),
    ),
    disclosure("Table of levels", () => levelTable(levels, tranches)),
  ]);
}

function levelTable(levels, tranches) {
  const rows = tranches.flatMap((tranche, index) =>
    levels.map((level) => [
      trancheLabel(tranche, index),
      ...[level.level, level.nodes, level.steps, level.samples].map((count) => fixed(count, 0)),
      level.mean[index].toExponential(3),
      level.variance[index].toExponential(3),
      fixed(level.kurtosis[index], 1),
    ]),
  );
  return table("Levels", ["Tranche", "Level", "Nodes", "Steps", "Samples", "Mean", "Variance", "Kurtosis"], rows, {
    style: "tall",
  });
}
