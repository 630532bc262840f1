// Chart.js, in the page's own colours and type.

import { element } from "../dom.js";
import { inWords } from "../figures.js";

const LONGEST_TICK = 22;
let plots = [];

/** A plot's frame. It is drawn by `drawPlots`, once it is in the page and has a size. */
export function plot(label, describe, style = "") {
  const canvas = element("canvas", { role: "img", "aria-label": label });
  plots.push({ canvas, describe });
  return element("div", { class: `plot ${style}` }, canvas);
}

export function drawPlots() {
  const page = getComputedStyle(document.body);
  const { defaults } = Chart;
  Object.assign(defaults, { animation: false, maintainAspectRatio: false, locale: "en-US" });
  Object.assign(defaults.font, { family: page.fontFamily, size: 11 });
  Object.assign(defaults.plugins.legend.labels, { boxWidth: 9, boxHeight: 9 });
  defaults.plugins.legend.position = "bottom";
  defaults.color = page.getPropertyValue("--muted");
  defaults.borderColor = page.getPropertyValue("--line");
  for (const each of plots) {
    each.chart?.destroy();
    each.chart = new Chart(each.canvas, each.describe());
  }
}

export function clearPlots() {
  plots.forEach((each) => each.chart?.destroy());
  plots = [];
}

export const axis = (text, options = {}) => ({ title: { display: Boolean(text), text }, ...options });

export function logAxis() {
  const wholeDecades = (scale) => {
    const decades = scale.ticks.filter(({ value }) => value.toExponential(3).startsWith("1.000"));
    if (decades.length > 1) scale.ticks = decades;
  };
  const short = (value) => (value >= 0.01 && value < 1e6 ? value.toLocaleString("en-US") : value.toExponential(0));
  return { type: "logarithmic", afterBuildTicks: wholeDecades, ticks: { callback: short } };
}

export const line = (label, data, colour, options = {}) => ({
  label,
  data,
  borderColor: colour,
  backgroundColor: colour,
  borderWidth: 2,
  pointRadius: 2.5,
  clip: false,
  ...options,
});

/** Tooltips that show each point's `text`. */
export const pointTexts = { callbacks: { title: () => "", label: ({ raw }) => raw.text } };

/** Bars for the estimates that are largest in size. */
export function largestBars(labels, estimates, { count, colour, scale = 1, title = "" }) {
  const largest = estimates
    .map((estimate, index) => ({ ...estimate, name: labels[index] }))
    .sort((one, other) => Math.abs(other.value) - Math.abs(one.value))
    .slice(0, count);
  const data = largest.map(({ name, value, rmse }, y) => ({
    x: scale * value,
    y,
    text: `${name}: ${inWords(value, rmse, scale)}`,
  }));
  const tick = ({ name }) => (name.length > LONGEST_TICK ? `${name.slice(0, LONGEST_TICK - 1)}…` : name);
  return {
    type: "bar",
    data: { labels: largest.map(tick), datasets: [{ data, backgroundColor: colour, maxBarThickness: 18 }] },
    options: {
      indexAxis: "y",
      plugins: { legend: { display: false }, tooltip: pointTexts },
      scales: {
        x: axis(title, { ticks: { maxRotation: 0, maxTicksLimit: 6 } }),
        y: { grid: { display: false }, ticks: { autoSkip: false } },
      },
    },
  };
}

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawPlots);
