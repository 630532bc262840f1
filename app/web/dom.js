// Builds elements. Text only ever enters the page as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value != null) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child != null && child !== false));
  return node;
}

/** Shows the text in a node, or hides the node if there is none. */
export function tell(node, text) {
  node.textContent = text ?? "";
  node.hidden = !text;
}

/** The first `words` columns are words, and the others numbers. */
export function table(label, headings, rows, { words = 1, style = "" } = {}) {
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
  );
  return element("div", { class: `scroll ${style}` }, grid);
}

/** A disclosure whose content is built when it first opens: some hold thousands of rows. */
export function disclosure(summary, build) {
  const details = element("details", {}, element("summary", {}, summary));
  details.addEventListener("toggle", () => details.append(...[build()].flat()), { once: true });
  return details;
}
