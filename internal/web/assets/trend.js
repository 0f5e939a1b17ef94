// The plot of one parameter over time, against its baseline if it has one.

import { fittingAxis, linearAxis, nearest, spanOf } from "./axes.js";
import { svg } from "./dom.js";
import { estimate, number } from "./format.js";
import { band, line } from "./shapes.js";
import { placeOf } from "./timeline.js";
import { readable } from "./units.js";

/** @param {Frame} frame @param {Baseline} baseline */
function baselineShapes(frame, { centre, low, high, from, until }) {
  const [left, right] = [from ? frame.x(from) : 0, until ? frame.x(until) : frame.width];
  const across = (/** @type {Maybe} */ y) => (y === null ? "" : `M${left} ${frame.y(y)}H${right}`);
  return [svg("path.usual", { d: across(centre) }), svg("path.limit", { d: across(low) + across(high) })];
}

/**
 * @param {import("./timeline.js").Timeline} timeline
 * @param {Model} model @param {Param} raw @param {string} title @param {"" | "short"} size
 */
export function trendPlot(timeline, model, raw, title, size) {
  const param = readable(raw);
  const { marks } = timeline.series;
  const baselines = [...(param.former ?? []), ...(param.baseline ? [param.baseline] : [])];
  const learnt = baselines.length > 0;
  const [values, los, his] = [param.values, param.los, param.his].map((list) => timeline.visible(marks.seq, list));
  const widths = los.flatMap((lo, i) => (lo === null ? [] : [(his[i] ?? lo) - lo])).sort((a, b) => a - b);
  const usual = widths[widths.length >> 1] ?? 0;
  // An interval that is far wider than the rest may run off the plot.
  const near = (/** @type {Maybe} */ x, /** @type {number} */ i) => (Math.abs((x ?? 0) - (values[i] ?? 0)) <= 4 * usual ? x : null);
  const shown = [...values, ...los.map(near), ...his.map(near)];
  // A shift in the samples' own law shows in the same parameter of every model.
  const concerns = (/** @type {Alert} */ a) => a.param === `${model.name}.${param.name}` || (a.state === "event" && a.param?.endsWith(`.${param.name}`));
  const doubtful = (/** @type {Frame} */ frame) => model.doubtful
    .map((i) => `M${frame.x(marks.seq[i - 1] ?? marks.seq[0] - 1)} ${frame.height - 2}H${frame.x(marks.seq[i])}`).join("");
  return timeline.figure(title, [param.doc.replace(/^tail index: /, ""), param.unit].filter(Boolean).join(" · "), {
    label: `${param.name} of the ${model.name} model over time`,
    y: learnt ? fittingAxis([...shown, ...baselines.flatMap((b) => [b.centre, b.low, b.high])]) : linearAxis(spanOf(shown, 10)),
    alerts: timeline.alerts.filter((a) => concerns(a) || (learnt && a.state !== "event")),
    draw: (frame) => [
      band("interval", frame, marks.seq, param.los, param.his),
      line(values.length > frame.width / 2 ? "estimate.thin" : "estimate", frame, marks.seq, param.values),
      baselines.map((baseline) => baselineShapes(frame, baseline)),
      svg("path.doubtful", { d: doubtful(frame) }),
    ],
    read(x) {
      const i = nearest(marks.seq, x);
      const baseline = baselines.find(({ from = 0, until = Infinity }) => from <= marks.seq[i] && marks.seq[i] <= until);
      const [value, interval] = estimate(param.values[i], param.los[i], param.his[i]);
      return {
        at: marks.seq[i],
        title: placeOf(marks, i),
        rows: [[param.name, value], ["95% interval", interval], ["baseline", baseline ? number(baseline.centre) : ""], ["status", model.doubtful.includes(i) ? "not ok" : ""]],
        dots: [param.values[i]],
      };
    },
  }, size);
}
