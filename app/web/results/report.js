// Draws a report as the service lays it out: a card for each heading, with its figures, tables and plots.

import { badge, caption, disclosure, element, table, withWholeDates } from "../dom.js";
import { plot } from "./plots.js";

const LONGEST_UNBROKEN = 13;

/** The blocks that come before any heading, and then the sections as {heading, blocks}. */
export function sectionsOf({ blocks }) {
  const sections = [{ blocks: [] }];
  for (const block of blocks) {
    if (block.kind === "heading") sections.push({ heading: block, blocks: [] });
    else sections.at(-1).blocks.push(block);
  }
  return sections;
}

/** `controls` has the buttons for a section or a table, if any. A section with neither those nor blocks is left out. */
export function card({ heading, blocks }, controls) {
  const { title, is_folded, is_pool } = heading;
  const own = controls(heading);
  if (!blocks.length && !own) return null;
  const attributes = { class: `card ${is_pool ? "pool" : ""}`, "aria-label": title };
  if (is_folded)
    return element(
      "section",
      attributes,
      disclosure(title, () => content(blocks, controls)),
    );

  // A table of the section's own name shares its header.
  const namesake = blocks.find((block) => block.kind === "table" && !block.is_folded && block.title === title);
  return element("section", attributes, header("h2", namesake ?? heading, own), content(blocks, controls, namesake));
}

const header = (tag, { title, note, verdict }, buttons) =>
  element(
    "header",
    {},
    element(tag, {}, element("bdi", {}, title)),
    verdict && badge(verdict[0], verdict[1] ? "succeeded" : "missed"),
    element("span", { class: "muted note" }, note),
    buttons && element("div", { class: "tools" }, buttons),
  );

/** Plots stand side by side, or one beside the table before it. What is folded comes last. */
export function content(blocks, controls = () => null, namesake = null) {
  const groups = [];
  for (const block of blocks.filter(({ is_folded }) => !is_folded)) {
    if (block.kind === "plot" && ["plot", "table"].includes(groups.at(-1)?.at(-1).kind)) groups.at(-1).push(block);
    else groups.push([block]);
  }
  const draw = (block) => {
    if (block.kind === "paragraph") return caption(withWholeDates(block.text));
    if (block.kind === "headlines") return headlines(block.figures);
    if (block.kind === "plot") return plot(block);
    return element("div", {}, block !== namesake && header("h3", block, controls(block)), grid(block));
  };
  const fold = (block) => disclosure(block.title, () => [block.note && caption(sentence(block.note)), grid(block)]);
  const folds = blocks.filter(({ is_folded }) => is_folded).map(fold);
  return element(
    "div",
    { class: "blocks" },
    groups.map((group) => (group.length > 1 ? element("div", { class: "abreast" }, group.map(draw)) : draw(group[0]))),
    folds.length > 0 && element("div", { class: "folds" }, folds),
  );
}

const sentence = (note) => note[0].toUpperCase() + note.slice(1);

function figure(text) {
  const [value, error] = text.split(" ± ");
  return text.includes(" or ") || !error ? text : [value, element("span", { class: "error" }, ` ± ${error}`)];
}

function headlines(figures) {
  const one = ([title, text]) => element("div", {}, element("dt", {}, title), element("dd", {}, figure(text)));
  return element("dl", { class: "headlines" }, figures.map(one));
}

function grid({ title, columns, rows, total, drawing, zero }) {
  const line = ({ cells: [name, ...others], aside, extent }) => [
    [
      element("bdi", { class: name.length <= LONGEST_UNBROKEN ? "short" : null }, name),
      aside && element("small", {}, withWholeDates(aside)),
    ],
    ...others.map((text, at) => (text && columns[at + 1].is_words ? element("bdi", {}, text) : figure(text))),
    ...(drawing ? [(drawing === "gauge" ? gauge : bar)(extent, zero)] : []),
  ];
  const described = [...columns, ...(drawing ? [{ heading: "", style: drawing }] : [])];
  return table(title, described, rows.map(line), total && line(total));
}

function placed(style, left, width = null) {
  const mark = element("span", { class: style });
  Object.assign(mark.style, { left: `${100 * left}%`, width: width === null ? "" : `${100 * width}%` });
  return mark;
}

const bar = ([start, end], zero) =>
  element(
    "span",
    { class: "track" },
    placed("zero", zero),
    start !== end && placed(end < start ? "loss" : "gain", Math.min(start, end), Math.abs(end - start)),
  );

function gauge([middle, reading]) {
  const title = "The band is the bid and ask, or a default width where the quote has one side";
  return element(
    "span",
    { class: "band", title },
    placed(Math.abs(reading - middle) > 1 / 6 ? "loss" : "gain", reading),
  );
}
