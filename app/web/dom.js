// Builds elements. Text only ever enters the page as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value != null) node.setAttribute(name, value);
  }
  return fill(node, ...children);
}

/** Replaces a node's children. Lists are flattened, and what is null or false is left out. */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false && child !== ""));
  return node;
}

const drawnFor = new WeakMap();

/** Fills a node, unless it already shows this subject: buttons that were made again would lose the focus, and clicks. */
export function redraw(node, subject, build) {
  const text = JSON.stringify(subject);
  if (drawnFor.get(node) !== text) fill(node, build());
  drawnFor.set(node, text);
}

export const button = (text, click, attributes = {}) =>
  element("button", { type: "button", click, ...attributes }, text);

/** Text in which no date is broken over two lines. */
export const withWholeDates = (text) =>
  text.split(/(\d{4}-\d\d-\d\d)/).map((part, at) => (at % 2 ? element("time", {}, part) : part));

export const badge = (text, style) => element("span", { class: `badge ${style}` }, text);

export const caption = (text) => element("p", { class: "caption" }, text);

export const bullets = (lines, style) =>
  lines.length > 0 && element("ul", { class: style }, ...lines.map((line) => element("li", {}, line)));

export const answers = (controls) => element("div", { class: "answers" }, controls);

/** A doubt, and the controls that settle it. */
export const question = (words, controls, style = "warn") =>
  element("div", { class: `notice question ${style}` }, element("div", {}, words), answers(controls));

/** Shows the text in a node, or hides the node if there is none. */
export function tell(node, text) {
  node.textContent = text ?? "";
  node.hidden = !text;
}

/** A table with more columns than this scrolls sideways where it does not fit. */
const MOST_STACKED = 12;
/** One with more rows than this scrolls in its frame. */
const MOST_IN_FULL = 40;

/** Each column is {heading, is_words, style}, and the first names the rows. `total` is a last row. */
export function table(label, columns, rows, total = null) {
  const cell = (tag, attributes, content, at) =>
    element(
      tag,
      { class: columns[at].style ?? (at && !columns[at].is_words ? null : "words"), ...attributes },
      content,
    );
  const line = ([name, ...others]) =>
    element(
      "tr",
      {},
      cell("th", { scope: "row" }, name, 0),
      others.map((content, at) => cell("td", { "data-heading": columns[at + 1].heading }, content, at + 1)),
    );
  const headings = columns.map(({ heading }, at) => cell("th", { scope: "col" }, heading, at));
  const grid = element(
    "table",
    { "aria-label": label },
    element("thead", {}, element("tr", {}, headings)),
    element("tbody", {}, rows.map(line)),
    total && element("tfoot", {}, line(total)),
  );
  const frame = element("div", { class: rows.length > MOST_IN_FULL ? "scroll long" : "scroll" }, grid);
  if (columns.length <= MOST_STACKED) stackWhenTooWide(frame);
  return frame;
}

/** It is set tighter, and failing that each row becomes a block of figures, so that no number is cut off. */
function stackWhenTooWide(frame) {
  let width = 0;
  const fit = () => {
    if (frame.offsetWidth === width) return;
    width = frame.offsetWidth;
    frame.classList.remove("tight", "stacked");
    if (frame.scrollWidth > frame.clientWidth) frame.classList.add("tight");
    if (frame.scrollWidth > frame.clientWidth) frame.classList.replace("tight", "stacked");
  };
  queueMicrotask(fit);
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(frame);
}

/** A disclosure whose content is built when it first opens: some hold thousands of rows. */
export function disclosure(summary, build) {
  const details = element("details", {}, element("summary", {}, summary));
  details.addEventListener("toggle", () => details.append(element("div", {}, build())), { once: true });
  return details;
}
