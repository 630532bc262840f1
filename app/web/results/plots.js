// A report's plots, drawn by Chart.js in the page's own colours and type.

import { element } from "../dom.js";
import { plain } from "../figures.js";

// Mid-tones, which show on the light page and on the dark.
const COLOURS = ["#2f7de1", "#e08a1e", "#1fa888", "#a565d1", "#d6524f", "#3bb3d6", "#9a8f2a", "#7c8798"];
let plots = [];

export function plot(described) {
  const canvas = element("canvas", { role: "img", "aria-label": described.title });
  const entry = { canvas, described };
  plots.push(entry);
  queueMicrotask(() => plots.includes(entry) && draw(entry)); // once it is in the page, and has a size
  const frame = element("div", { class: "plot" }, canvas);
  return element("figure", {}, element("figcaption", {}, described.title), frame);
}

export function clearPlots() {
  plots.forEach(({ chart }) => chart?.destroy());
  plots = [];
}

function draw(entry) {
  const page = getComputedStyle(document.body);
  const { defaults } = Chart;
  Object.assign(defaults, { animation: false, maintainAspectRatio: false, locale: "en-US" });
  Object.assign(defaults.font, { family: page.fontFamily, size: 11 });
  defaults.color = page.getPropertyValue("--muted");
  defaults.borderColor = page.getPropertyValue("--line");
  entry.chart?.destroy();
  entry.chart = new Chart(entry.canvas, chartOf(entry.described));
}

function chartOf({ title, series, x_title, x_ticks, is_logarithmic }) {
  const datasets = series.map(({ name, points, style }, at) => ({
    label: name,
    data: points.map(([x, y]) => ({ x, y })),
    borderColor: COLOURS[at % COLOURS.length],
    backgroundColor: COLOURS[at % COLOURS.length],
    borderWidth: 2,
    showLine: style !== "dots",
    pointRadius: { line: 0, both: 3, dots: 3.5 }[style],
    pointStyle: style === "dots" ? "rectRot" : "circle",
    clip: false,
  }));
  const atTicks = (scale) => (scale.ticks = x_ticks.map((value) => ({ value })));
  const label = ({ dataset, raw }) => `${dataset.label}: ${plain(raw.y, 4)} at ${plain(raw.x, 3)}`;
  const hasLegend = series[0].name !== title && series.length <= COLOURS.length;
  return {
    type: "line",
    data: { datasets },
    options: {
      interaction: { mode: "nearest", intersect: false },
      layout: { padding: { right: 6 } },
      plugins: {
        legend: { display: hasLegend, position: "bottom", labels: { boxWidth: 9, boxHeight: 9 } },
        tooltip: { callbacks: { title: () => "", label } },
      },
      scales: {
        x: {
          type: "linear",
          bounds: "data",
          title: { display: true, text: x_title },
          ...(x_ticks ? { offset: true, afterBuildTicks: atTicks } : { ticks: { includeBounds: false } }),
        },
        y: is_logarithmic ? logAxis() : { beginAtZero: !x_ticks },
      },
    },
  };
}

function logAxis() {
  const wholeDecades = (scale) => {
    const decades = scale.ticks.filter(({ value }) => value.toExponential(3).startsWith("1.000"));
    if (decades.length > 1) scale.ticks = decades;
  };
  const short = (value) => (value >= 0.01 && value < 1e6 ? value.toLocaleString("en-US") : value.toExponential(0));
  return { type: "logarithmic", afterBuildTicks: wholeDecades, ticks: { callback: short } };
}

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => plots.forEach(draw));
