// Draws charts at the size that the page gives them, and follows the pointer.

import { charts, html, svg, update } from "./dom.js";

const margin = { left: 60, right: 10, top: 6, bottom: 22 };
const letterWidth = 6.6;

/** @type {WeakMap<Element, Frame & {left: number, valueAt: (pixel: number) => number}>} */
const frames = new WeakMap();
const tooltip = document.body.appendChild(html("div.tooltip", { hidden: true }));

/** @type {{x: number, y: number} | null} */
let pointer = null;
/** @type {{box: Element, from: number} | null} */
let drag = null;

/**
 * Returns a box that show will draw a chart in.
 * @param {Chart} content @param {"" | "tall" | "short"} size
 */
export function chart(content, size = "") {
  const box = html(`div.chart.${size}`, { role: "img", "aria-label": content.label });
  charts.set(box, content);
  return box;
}

/** Makes the page show the given content. @param {Child} content */
export function show(content) {
  update(/** @type {Element} */ (document.getElementById("page")), content);
  paintAll();
}

function paintAll() {
  // All are measured first, so that the page is laid out once.
  const boxes = [...document.querySelectorAll(".chart")].map((box) => ({ box, width: box.clientWidth, height: box.clientHeight }));
  for (const { box, width, height } of boxes) paint(box, width, height);
  hover();
}

/** @param {Axis} axis @param {number} from @param {number} to in pixels */
function scale({ span, log }, from, to) {
  const warp = log ? Math.log : (/** @type {number} */ x) => x;
  const [start, end] = span.map(warp);
  const slope = (to - from) / (end - start);
  return {
    // Browsers do not draw shapes that reach very far out.
    pixel: (/** @type {number} */ x) => Math.round(10 * Math.max(-1e4, Math.min(from + (warp(x) - start) * slope, 1e4))) / 10 || 0,
    value: (/** @type {number} */ pixel) => (log ? Math.exp : Number)(start + (pixel - from) / slope),
  };
}

/** @param {Element} box @param {number} outerWidth @param {number} outerHeight */
function paint(box, outerWidth, outerHeight) {
  const content = charts.get(box);
  if (!content || outerWidth < 100) return;
  const height = outerHeight - margin.top - margin.bottom;
  const yTicks = content.y.ticks(Math.max(height / 32, 3));
  const left = Math.max(margin.left, ...yTicks.map((tick) => tick.label.length * letterWidth + 8));
  const width = outerWidth - left - margin.right;
  const [x, y] = [scale(content.x, 0, width), scale(content.y, height, 0)];
  const frame = { x: x.pixel, y: y.pixel, width, height, left, valueAt: x.value };
  frames.set(box, frame);
  const xTicks = spaced(content.x.ticks(Math.max(width / 72, 3)), frame);
  box.replaceChildren(svg("svg", { width: outerWidth, height: outerHeight },
    svg("g", { transform: `translate(${left} ${margin.top})` },
      svg("path.grid", { d: yTicks.map((t) => `M0 ${frame.y(t.at)}H${width}`).join("") + xTicks.map((t) => `M${frame.x(t.at)} 0V${height}`).join("") }),
      svg("path.baseline", { d: `M0 ${height}H${width}` }),
      yTicks.map((t) => svg("text", { x: -7, y: frame.y(t.at) + 4, "text-anchor": "end" }, t.label)),
      xTicks.map((t) => svg("text", { x: frame.x(t.at), y: height + 16, "text-anchor": "middle" }, t.label)),
      svg("svg", { width, height }, content.draw(frame)), // an inner svg clips what it holds
      svg("g.cursor"))));
}

/** Leaves out the ticks whose labels would touch, or be cut off. @param {Tick[]} ticks @param {Frame} frame */
function spaced(ticks, frame) {
  let free = -Infinity;
  return ticks.filter(({ at, label }) => {
    const half = (label.length * letterWidth) / 2;
    if (frame.x(at) - half < free || frame.x(at) + half > frame.width + margin.right) return false;
    free = frame.x(at) + half + 10;
    return true;
  });
}

/** Returns the pointer's place along a chart's x axis, in pixels. @param {Element} box @param {number} clientX */
function along(box, clientX) {
  const frame = frames.get(box);
  return frame ? Math.max(0, Math.min(clientX - box.getBoundingClientRect().left - frame.left, frame.width)) : 0;
}

/** Shows the values under the pointer, and its place in the charts that share the axis. */
function hover() {
  document.querySelectorAll(".cursor").forEach((cursor) => cursor.replaceChildren());
  tooltip.hidden = true;
  const box = drag?.box ?? (pointer && document.elementFromPoint(pointer.x, pointer.y)?.closest(".chart"));
  const [content, frame] = box ? [charts.get(box), frames.get(box)] : [];
  if (!pointer || !box || !content || !frame) return;
  const pixel = along(box, pointer.x);
  const at = frame.valueAt(pixel);
  if (drag && Math.abs(pixel - drag.from) > 4) {
    const selection = { x: Math.min(pixel, drag.from), width: Math.abs(pixel - drag.from), height: frame.height };
    return box.querySelector(".cursor")?.append(svg("rect.selection", selection));
  }
  const slack = frame.valueAt(pixel + 6) - at;
  for (const other of document.querySelectorAll(".chart")) {
    const its = charts.get(other);
    const reading = other === box || (content.zoom && its?.zoom) ? its?.read(at, slack) : null;
    if (reading) markReading(other, reading);
    if (reading && other === box) showTooltip(reading, pointer);
  }
}

/** @param {Element} box @param {Reading} reading */
function markReading(box, reading) {
  const frame = frames.get(box);
  const x = frame?.x(reading.at) ?? -1;
  if (!frame || x < 0 || x > frame.width) return;
  const heights = (reading.dots ?? []).filter((y) => y !== null).map(frame.y).filter((y) => y >= 0 && y <= frame.height);
  box.querySelector(".cursor")?.append(svg("path", { d: `M${x} 0V${frame.height}` }), ...heights.map((cy) => svg("circle", { cx: x, cy, r: 3.5 })));
}

/** @param {Reading} reading @param {{x: number, y: number}} near */
function showTooltip(reading, near) {
  update(tooltip, [
    html("strong", {}, reading.title),
    html("dl", {}, reading.rows.filter(([, value]) => value).map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)])),
    reading.notes?.map((note) => html("p", {}, note)),
  ]);
  tooltip.hidden = false;
  const { clientWidth, clientHeight } = document.documentElement;
  const place = (/** @type {number} */ at, /** @type {number} */ size, /** @type {number} */ room) =>
    `${Math.max(4, at + 16 + size < room ? at + 16 : at - 16 - size)}px`;
  tooltip.style.left = place(near.x, tooltip.offsetWidth, clientWidth);
  tooltip.style.top = place(near.y, tooltip.offsetHeight, clientHeight);
}

/** @param {Event} event */
function chartOf(event) {
  return event.target instanceof Element ? event.target.closest(".chart") : null;
}

/** @param {PointerEvent | null} event */
function point(event) {
  pointer = event && { x: event.clientX, y: event.clientY };
  hover();
}

document.addEventListener("pointermove", point);
document.addEventListener("pointerdown", (event) => {
  const box = chartOf(event);
  if (box && charts.get(box)?.zoom && event.pointerType === "mouse" && event.button === 0) drag = { box, from: along(box, event.clientX) };
  point(event);
});
document.addEventListener("pointerup", (event) => {
  if (!drag) return;
  const { box, from } = drag;
  const [to, frame] = [along(box, event.clientX), frames.get(box)];
  drag = null;
  if (frame && Math.abs(to - from) > 8) charts.get(box)?.zoom?.([frame.valueAt(Math.min(from, to)), frame.valueAt(Math.max(from, to))]);
  point(event);
});
document.addEventListener("dblclick", (event) => charts.get(chartOf(event) ?? document)?.zoom?.(null));
document.documentElement.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && point(null));
addEventListener("scroll", () => point(null), { passive: true });
addEventListener("resize", paintAll);
matchMedia("print").addEventListener("change", paintAll);
