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

/** @param {Node} old @param {Node} fresh */
function updateChildren(old, fresh) {
  const wanted = [...fresh.childNodes];
  const present = [...old.childNodes];
  wanted.forEach((node, i) => (present[i] ? updateNode(present[i], node) : old.appendChild(node)));
  present.slice(wanted.length).forEach((node) => node.remove());
}

/** @param {ChildNode} old @param {ChildNode} fresh */
function updateNode(old, fresh) {
  if (old.nodeName !== fresh.nodeName || charts.has(old) !== charts.has(fresh)) return old.replaceWith(fresh);
  if (!(old instanceof Element && fresh instanceof Element)) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  listeners.set(old, listeners.get(fresh) ?? {});
  const chart = charts.get(fresh);
  if (chart) charts.set(old, chart);
  else updateChildren(old, fresh);
}

for (const type of ["click", "input"]) {
  document.addEventListener(type, (event) => {
    for (const node of event.composedPath()) {
      const listener = node instanceof Node && listeners.get(node)?.[type];
      if (typeof listener === "function") listener(event);
    }
  });
}
