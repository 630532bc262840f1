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
  node.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}

export const button = (text, click, attributes = {}) =>
  element("button", { type: "button", click, ...attributes }, text);

export const bullets = (lines, style) =>
  lines.length > 0 && element("ul", { class: style }, ...lines.map((line) => element("li", {}, line)));

/** A doubt, and the controls that settle it. */
export const question = (words, controls, style = "warn") =>
  element("div", { class: `notice question ${style}` }, words, element("div", { class: "answers" }, controls));

/** Shows the text in a node, or hides the node if there is none. */
export function tell(node, text) {
  node.textContent = text ?? "";
  node.hidden = !text;
}

/** The first `words` columns are words, and the others numbers. `total` is a last row. */
export function table(label, headings, rows, { words = 1, style = "", total = null } = {}) {
  const cell = (tag, scope, content, index) => element(tag, { scope, class: index < words ? "words" : null }, content);
  const line = (row) =>
    element(
      "tr",
      {},
      row.map((content, index) => (index ? cell("td", null, content, index) : cell("th", "row", content, 0))),
    );
  const head = element(
    "tr",
    {},
    headings.map((heading, index) => cell("th", "col", heading, index)),
  );
  const grid = element(
    "table",
    { "aria-label": label },
    element("thead", {}, head),
    element("tbody", {}, rows.map(line)),
    total && element("tfoot", {}, line(total)),
  );
  return element("div", { class: `scroll ${style}` }, grid);
}

/** A disclosure whose content is built when it first opens: some hold thousands of rows. */
export function disclosure(summary, build) {
  const details = element("details", {}, element("summary", {}, summary));
  details.addEventListener("toggle", () => details.append(build()), { once: true });
  return details;
}
