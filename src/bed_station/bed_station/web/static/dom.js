// Builds the page from nodes and never from markup, so that a label or a name stays text.

const SVG = "http://www.w3.org/2000/svg";

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== null && value !== undefined && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes, ...children) => fill(document.createElementNS(SVG, tag), attributes, children);

const shown = new WeakMap();

// Rebuilds a node's children only when `state` has changed, so that a tap never lands on a
// button that was replaced in the meantime.
export function show(node, state, build) {
  const key = JSON.stringify(state);
  if (shown.get(node) === key) return;
  shown.set(node, key);
  node.replaceChildren(...[build(state)].flat(Infinity).filter(Boolean));
}

// Shows a text, or hides the node if there is none.
export function say(node, text) {
  node.hidden = !text;
  if (node.textContent !== (text ?? "")) node.textContent = text ?? "";
}

// Keeps one child per item, in the items' order, and moves only those that are out of place.
export function list(parent, items, keyOf, create, update) {
  const old = new Map([...parent.children].map((node) => [node.dataset.key, node]));
  const keys = new Set(items.map(keyOf));
  for (const [key, node] of old) if (!keys.has(key)) node.remove();
  items.forEach((item, index) => {
    const node = old.get(keyOf(item)) ?? create(item);
    node.dataset.key = keyOf(item);
    update(node, item);
    if (parent.children[index] !== node) parent.insertBefore(node, parent.children[index] ?? null);
  });
}

export const quiet = (text) => html("p", { class: "quiet" }, text);
export const link = (href, ...children) => html("a", { href }, ...children);
// The style sheet hides a control from a login below the role that it `needs`.
export const button = (words, click, needs = null) => html("button", { type: "button", click, "data-needs": needs }, words);

// On a phone each row is a card, whose cells repeat their headings.
export function table(headings, rows, whenEmpty) {
  if (!rows.length) return quiet(whenEmpty);
  const cell = (content, column) => html("td", { "data-heading": headings[column] || null }, content);
  return html("table", {},
    html("thead", {}, html("tr", {}, headings.map((heading) => html("th", {}, heading)))),
    html("tbody", {}, rows.map((row) => html("tr", {}, row.map(cell)))));
}

const BED = "M2 6v14M2 17h20v3";
const ICONS = {
  high: "M12 3 22 20H2zM12 10v4M12 17v.1",
  medium: "M12 2l10 10-10 10L2 12zM12 8v5M12 16v.1",
  low: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18zM12 8v5M12 16v.1",
  technical: "M14 4a5 5 0 0 0-4.5 7L3.5 17a2.4 2.4 0 0 0 3.5 3.5l6-6A5 5 0 0 0 20 9l-3 2-4-1V7l3-3z",
  paused: "M8 5v14M16 5v14",
  lost: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18zM6 6l12 12",
  unknown: "M8 8.5a4 4 0 1 1 6 3.5c-1.5 1-2 1.5-2 3.5M12 20v.1",
  in_bed: `${BED}M6.5 10.5a2 2 0 1 0 0 4 2 2 0 0 0 0-4zM11 17v-6h7a4 4 0 0 1 4 4v2`,
  on_edge: "M2 8v12M2 16h12M15 3a2 2 0 1 0 0 4 2 2 0 0 0 0-4zM15 9v6h5v6",
  empty: BED,
  heart: "M12 20S3 15 3 9a4.5 4.5 0 0 1 9-1 4.5 4.5 0 0 1 9 1c0 6-9 11-9 11z",
  breath: "M2 12c2-8 5-8 7 0s5 8 7 0c1.5-6 4-6 6-2",
  turn: "M20 12a8 8 0 1 1-3-6.2M18 2v5h-5",
  over: "M4 12l5 6L20 6",
  lifeless: "M2 12h20",
  sound: "M3 9v6h4l5 4V5L7 9zM16 9a4 4 0 0 1 0 6M19 6a8 8 0 0 1 0 12",
  mute: "M3 9v6h4l5 4V5L7 9zM16 9l6 6M22 9l-6 6",
};

export const icon = (name) =>
  svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: ICONS[name] }));
