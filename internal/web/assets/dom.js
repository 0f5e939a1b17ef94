// Builds and updates the page. Strings only ever become text nodes and attribute
// values, so no name can be taken for markup.

/** @type {WeakMap<Node, Attributes>} */
const listeners = new WeakMap();

/**
 * The charts that elements are to show. Their contents are left to chart.js.
 * @type {WeakMap<Node, Chart>}
 */
export const charts = new WeakMap();

/**
 * Returns an HTML element. An attribute whose value is a function handles that event.
 * @param {string} tag a name, then any classes after dots
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag.split(".")[0]), tag, attributes, children);
}

/** @param {string} tag @param {Attributes} attributes @param {Child[]} children */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag.split(".")[0]), tag, attributes, children);
}

/**
 * @template {Element} E
 * @param {E} element @param {string} tag @param {Attributes} attributes @param {Child[]} children
 */
function fill(element, tag, attributes, children) {
  element.classList.add(...tag.split(".").slice(1).filter(Boolean));
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") listeners.set(element, attributes);
    else if (value !== undefined && value !== false) element.setAttribute(name, String(value));
  }
  appendTo(element, children);
  return element;
}

/** @param {Element} parent @param {Child} child */
function appendTo(parent, child) {
  if (Array.isArray(child)) child.forEach((each) => appendTo(parent, each));
  else if (child) parent.append(child);
}

/**
 * Makes an element's children like the given ones, changing only what differs,
 * so that focus, selection and scrolling outlast an update.
 * @param {Element} parent @param {Child} children
 */
export function update(parent, children) {
  updateChildren(parent, html("div", {}, children));
}

/** Returns what a node stands for, wherever it is among its siblings, or "". @param {Node} node */
function keyOf(node) {
  return (node instanceof Element && node.getAttribute("data-key")) || "";
}

/** Matches children by their keys, and those with none by their order. @param {Node} old @param {Node} fresh */
function updateChildren(old, fresh) {
  /** @type {Map<string, ChildNode[]>} */
  const present = new Map();
  for (const node of old.childNodes) present.get(keyOf(node))?.push(node) ?? present.set(keyOf(node), [node]);
  const wanted = [...fresh.childNodes].map((node) => updateNode(present.get(keyOf(node))?.shift(), node));
  const kept = new Set(wanted);
  [...old.childNodes].filter((node) => !kept.has(node)).forEach((node) => node.remove());
  /** @type {ChildNode | null} */
  let next = null;
  for (const node of wanted.reverse()) {
    // A node that is moved loses the focus, so the others move around it.
    if (node.parentNode !== old || (node.nextSibling !== next && !node.contains(document.activeElement))) old.insertBefore(node, next);
    next = node;
  }
}

/** Returns the old node, made like the fresh one, or else the fresh one. @param {ChildNode | undefined} old @param {ChildNode} fresh */
function updateNode(old, fresh) {
  if (old?.nodeName !== fresh.nodeName || charts.has(old) !== charts.has(fresh)) return fresh;
  if (!(old instanceof Element && fresh instanceof Element)) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return old;
  }
  const value = fresh instanceof HTMLInputElement || fresh instanceof HTMLSelectElement ? fresh.value : null;
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  listeners.set(old, listeners.get(fresh) ?? {});
  const chart = charts.get(fresh);
  if (chart) charts.set(old, chart);
  else updateChildren(old, fresh);
  if (value !== null && old !== document.activeElement) Object.assign(old, { value });
  return old;
}

for (const type of ["click", "input"]) {
  document.addEventListener(type, (event) => {
    for (const node of event.composedPath()) {
      const listener = node instanceof Node && listeners.get(node)?.[type];
      if (typeof listener === "function") listener(event);
    }
  });
}
