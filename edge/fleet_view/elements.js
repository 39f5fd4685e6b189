// The page makes and changes its elements only through these functions.

export const find = (selector) => document.querySelector(selector);

// Text only ever becomes a text node, so nothing that a message holds can be taken for markup.
export function element(name, attributes, ...children) {
  const made = name.startsWith("svg:") ? document.createElementNS("http://www.w3.org/2000/svg", name.slice(4)) : document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) if (value != null) made.setAttribute(key, value);
  made.append(...children.flat().filter(Boolean));
  return made;
}

export const note = (...content) => element("span", { class: "note" }, ...content);
export const bold = (text) => element("b", {}, text);
export const path = (kind, d) => d && element("svg:path", { class: kind, d });

// Make a drawing of so many units across and down, which is stretched over its box.
export const drawing = (kind, width, height, ...parts) =>
  element("svg:svg", { class: kind, viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: "none", "aria-hidden": true }, ...parts);

// Messages put commands and keys in backticks.
export const prose = (text) => text.split(/`([^`]+)`/).map((part, place) => (place % 2 ? element("code", {}, part) : part));

// Gives the parent that content, and changes only what differs. A child with a `data-key` is matched by it, and any
// other by its place. So the focus and a selection stay where they are, and a screen reader does not repeat itself.
export function update(parent, ...content) {
  const keyOf = (node, place) => node.dataset?.key ?? place;
  const old = new Map([...parent.childNodes].map((node, place) => [keyOf(node, place), node]));
  const nodes = [...element("div", {}, ...content).childNodes].map((fresh, place) => patched(old.get(keyOf(fresh, place)), fresh));
  const kept = new Set(nodes);
  for (const node of [...parent.childNodes]) if (!kept.has(node)) node.remove();
  for (const [place, node] of nodes.entries()) {
    // An element that is moved loses the focus, so the others make way for the one that has it.
    if (node.contains(document.activeElement)) while (parent.childNodes[place] !== node) parent.childNodes[place].remove();
    if (parent.childNodes[place] !== node) parent.insertBefore(node, parent.childNodes[place] ?? null);
  }
}

function patched(old, fresh) {
  if (old?.isEqualNode(fresh)) return old;
  if (old?.nodeName !== fresh.nodeName || !fresh.attributes) return fresh;
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
  update(old, [...fresh.childNodes]);
  return old;
}

const MORE_ROWS = 100;

// Draws the first of many items into `.rows` of that section, and lets its button `.more` add to them.
export function fill(section, items, first, row) {
  const [most, more] = [first + MORE_ROWS * Number(section.dataset.more ?? 0), section.querySelector(".more")];
  update(section.querySelector(".rows"), items.slice(0, most).map(row));
  update(more, `Show ${Math.min(items.length - most, MORE_ROWS)} more`);
  more.hidden = items.length <= most;
}
