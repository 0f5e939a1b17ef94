// The plots of samples over time: the data inside its bounds, a price, and a pair's legs.

import { fittingAxis, linearAxis, reaching, spanOf } from "./axes.js";
import { svg } from "./dom.js";
import { count, number, toStep } from "./format.js";
import { band, legend } from "./shapes.js";
import { placeOf } from "./timeline.js";
import { logReturn, percent, percentAxis } from "./units.js";

/** @typedef {import("./timeline.js").Timeline} OverTime */

/** Returns the first sample of a bucket. @param {Trace} trace @param {number} i */
function firstOf({ start, seq }, i) {
  return (seq[i - 1] ?? start) + 1;
}

/**
 * Draws the part of a trace that is in view, from each bucket's lowest value to its highest.
 * @param {string} style @param {Frame} frame @param {Span} span @param {Trace} trace
 */
function outline(style, frame, span, trace) {
  const [from, to] = [Math.max(reaching(trace.seq, span[0]) - 1, 0), reaching(trace.seq, span[1]) + 1];
  const twice = (/** @type {Maybe[]} */ list) => list.slice(from, to).flatMap((x) => [x, x]);
  const edges = trace.seq.slice(from, to).flatMap((last, i) => [firstOf(trace, from + i), last]);
  return band(style, frame, edges, twice(trace.min), twice(trace.max));
}

/** Returns a trace's lowest and highest value at a place, if it reaches there. @param {Trace | undefined} trace @param {number} x */
function within(trace, x) {
  const i = trace && x > trace.start && x <= (trace.seq.at(-1) ?? 0) + 0.5 ? reaching(trace.seq, x - 0.5) : -1;
  return trace && i >= 0 ? [trace.min[i], trace.max[i]] : [];
}

/** @param {Maybe[]} values @param {(x: number) => string} write */
function fromTo(values, write) {
  return [...new Set(values.flatMap((x) => (x === null ? [] : write(x))))].join(" to ");
}

/** Returns where the pointer is, as a reading with no rows. @param {OverTime} timeline @param {number} x */
function placeAt({ trace }, x) {
  const i = reaching(trace.seq, x - 0.5);
  return { at: (firstOf(trace, i) + trace.seq[i]) / 2, title: placeOf(trace, i), i };
}

/** @param {Frame} frame @param {Span} span @param {Trace} breaches */
function breachDots(frame, [from, to], { seq, min, max }) {
  const dot = (/** @type {number} */ at, /** @type {number} */ value) => `M${frame.x(at)} ${frame.y(value)}h0`;
  const spots = seq.flatMap((at, i) => {
    const [low, high] = [min[i] ?? 0, max[i] ?? 0];
    return at < from || at > to ? [] : [low < 0 ? dot(at, low) : "", high > 0 ? dot(at, high) : ""];
  });
  const crowded = spots.length > frame.width / 3;
  return svg("path.breach", { d: spots.join(""), "stroke-width": crowded ? 2.2 : 5 });
}

/** @param {OverTime} timeline @param {"" | "tall"} size */
export function dataPlot(timeline, size) {
  const { series, trace } = timeline;
  const { forecast, range, breach } = series.lines;
  const bounds = forecast ?? range;
  const values = timeline.extremes(trace);
  // Where the largest values are the news, only a freak such as a split runs off the plot.
  // A forecast gets no room of its own, as that of a night would flatten the day.
  const reach = bounds || series.pair || series.spectra ? 25 : 3;
  const span = spanOf([...values, ...(range ? timeline.extremes(range) : [])], reach);
  const cut = values.some((x) => x !== null && (x < span[0] || x > span[1]));
  const step = (span[1] - span[0]) / 1000;
  const inPercent = series.unit === logReturn || (series.pair?.linear === false && series.samples === "values"); // a difference of logarithms
  const write = (/** @type {number} */ x) => (inPercent ? `${toStep(percent(x), 100 * step)}%` : toStep(x, step));
  const what = inPercent ? "in percent" : series.unit.endsWith("units") ? (forecast && series.samples === "values" ? "in the data's units" : series.samples) : `${series.samples} in ${series.unit}`;
  const title = series.pair ? "Spread" : forecast ? "Returns" : "Data";
  const key = bounds && legend(["bounds", forecast ? "forecast: 1 in 100 beyond, each way" : "the range that its history allows"], !!breach && ["breach", "breach"]);
  return timeline.figure(title, [`${what}${cut ? "; the largest run off the plot" : ""}`, key], {
    label: `The ${series.samples} over time`,
    y: inPercent ? percentAxis(span) : linearAxis(span),
    draw: (frame) => [
      bounds && outline("bounds", frame, timeline.span, bounds),
      outline("trace", frame, timeline.span, trace),
      breach && breachDots(frame, timeline.span, breach),
    ],
    read(x) {
      const place = placeAt(timeline, x);
      const dots = [trace.min[place.i], trace.max[place.i]];
      return {
        ...place,
        dots,
        rows: [
          ["value", fromTo(dots, write)],
          [forecast ? "forecast" : "range", fromTo(within(bounds, place.at), write)],
          ["sample", fromTo([firstOf(trace, place.i), trace.seq[place.i]], count)],
        ],
      };
    },
  }, size);
}

/** @param {OverTime} timeline @param {Trace} price */
export function pricePlot(timeline, price) {
  const y = fittingAxis(timeline.extremes(price));
  return timeline.figure("Price", y.log ? "on a logarithmic axis" : "", {
    label: "The price over time",
    y,
    draw: (frame) => outline("level", frame, timeline.span, price),
    read(x) {
      const place = placeAt(timeline, x);
      const dots = within(price, place.at);
      return { ...place, dots, rows: [["price", fromTo(dots, (p) => number(p, 6))]] };
    },
  });
}

/**
 * Draws both legs on one axis. Prices are scaled to start from 100, as they may be far apart.
 * @param {OverTime} timeline @param {Pair} pair @param {Trace[]} legs
 */
export function legsPlot(timeline, { legs: names, linear }, legs) {
  const scaled = legs.map((leg) => {
    const factor = linear ? 1 : 100 / (timeline.visible(leg.seq, leg.min)[0] ?? 100);
    const scale = (/** @type {Maybe[]} */ list) => list.map((x) => x && x * factor);
    return { ...leg, min: scale(leg.min), max: scale(leg.max) };
  });
  return timeline.figure("Legs", [linear ? "" : "each from 100", legend(["first", names[0]], ["theory1", names[1]])], {
    label: "Both legs over time",
    y: fittingAxis(scaled.flatMap((leg) => timeline.extremes(leg))),
    draw: (frame) => [outline("level.theory1", frame, timeline.span, scaled[1]), outline("level", frame, timeline.span, scaled[0])],
    read(x) {
      const place = placeAt(timeline, x);
      return {
        ...place,
        dots: scaled.flatMap((leg) => within(leg, place.at)),
        rows: legs.map((leg, i) => [names[i], fromTo(within(leg, place.at), (p) => number(p, 6))]),
      };
    },
  });
}
