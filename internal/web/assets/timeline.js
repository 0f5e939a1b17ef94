// The plots over time: the data and each parameter, on one axis, with the alerts.

import { linearAxis, reaching, nearest, spanOf, timeAxis } from "./axes.js";
import { chart } from "./chart.js";
import { svg } from "./dom.js";
import { count, estimate, moment, toStep, when } from "./format.js";
import { band, figure, line } from "./shapes.js";

/**
 * Returns the data from a seq on: the window if that reaches back far enough, and
 * otherwise the coarser past, followed by what has come since.
 * @param {Series} series @param {number} from @returns {Trace}
 */
function traceFrom({ past, window }, from) {
  const end = past.seq.at(-1);
  if (end === undefined || Math.max(from, past.start) >= window.start) return window;
  const known = window.seq.filter((seq) => seq <= end).length;
  const join = /** @type {<T>(a: T[], b: T[]) => T[]} */ ((a, b) => [...a, ...b.slice(known)]);
  return {
    start: past.start,
    seq: join(past.seq, window.seq),
    time: past.time && window.time && join(past.time, window.time),
    min: join(past.min, window.min),
    max: join(past.max, window.max),
  };
}

/** @param {Places} trace @param {number} i */
function placeOf(trace, i) {
  return trace.time ? moment(trace.time[i], true) : `sample ${count(trace.seq[i])}`;
}

export class Timeline {
  /** @param {Series} series @param {Span | null} zoomed @param {(span: Span | null) => void} zoom */
  constructor(series, zoomed, zoom) {
    this.series = series;
    this.zoom = zoom;
    const { past, window } = series;
    const start = past.seq.length > 0 ? Math.min(past.start, window.start) : window.start;
    const end = Math.max(window.seq.at(-1) ?? 1, series.seq ?? 0);
    this.zoomed = zoomed !== null && zoomed[1] > start && zoomed[0] < end;
    /** @type {Span} */
    this.span = zoomed && this.zoomed ? [zoomed[0], Math.max(zoomed[1], zoomed[0] + 4)] : [start, end + (end - start) / 250];
    this.trace = traceFrom(series, this.span[0]);
    this.axis = timeAxis(this.span, this.trace);
    this.alerts = series.recent_alerts.filter((a) => a.seq >= this.span[0] && a.change_seq <= this.span[1]);
  }

  /** Returns the values that are in view. @param {number[]} seqs @param {Maybe[]} values */
  visible(seqs, values) {
    return values.slice(reaching(seqs, this.span[0]), reaching(seqs, this.span[1]) + 1);
  }

  /**
   * Marks each alert where it fired, and shades back to where its change began.
   * @param {Frame} frame @param {Alert[]} alerts
   */
  flags(frame, alerts) {
    return alerts.map((alert) => {
      const [began, fired] = [frame.x(alert.change_seq), frame.x(alert.seq)];
      const resolved = alert.state === "resolved";
      return svg(`g.mark.${resolved ? "resolved" : ""}`, {},
        !resolved && svg("rect", { x: began, width: Math.max(fired - began, 0), height: frame.height }),
        !resolved && svg("path.began", { d: `M${began} 0V${frame.height}` }),
        svg("path.fired", { d: `M${fired} 0V${frame.height}` }),
        svg("path.flag", { d: `M${fired - 4.5} 0h9l-4.5 7z` }));
    });
  }

  /** @param {Alert[]} alerts @param {number} x @param {number} slack */
  notes(alerts, x, slack) {
    const here = alerts.filter((a) => x <= a.seq + slack && x >= (a.state === "resolved" ? a.seq : a.change_seq) - slack);
    return here.slice(0, 3).map((a) => `${a.message} (raised at ${when(a.time, a.seq)})`);
  }

  /** @param {"" | "tall"} size */
  data(size) {
    const { start, seq, min, max } = this.trace;
    const values = [...this.visible(seq, min), ...this.visible(seq, max)];
    const span = spanOf(values, 3);
    const cut = values.some((x) => x !== null && (x < span[0] || x > span[1]));
    const firstOf = (/** @type {number} */ i) => (seq[i - 1] ?? start) + 1;
    const both = (/** @type {Maybe[]} */ list) => list.flatMap((x) => [x, x]);
    const edges = seq.flatMap((last, i) => [firstOf(i), last]);
    const write = (/** @type {Maybe} */ x) => (x === null ? "" : toStep(x, (span[1] - span[0]) / 1000));
    return figure("Data", `${this.series.samples}${cut ? "; the largest run off the plot" : ""}`, chart({
      label: `The ${this.series.samples} over time`,
      x: this.axis,
      y: linearAxis(span),
      zoom: this.zoom,
      draw: (frame) => [band("trace", frame, edges, both(min), both(max)), this.flags(frame, this.alerts)],
      read: (x, slack) => {
        const i = reaching(seq, x - 0.5);
        /** @type {[string, string][]} */
        const rows = firstOf(i) === seq[i]
          ? [["value", write(max[i])], ["sample", count(seq[i])]]
          : [["highest", write(max[i])], ["lowest", write(min[i])], ["samples", `${count(firstOf(i))} to ${count(seq[i])}`]];
        return { at: (firstOf(i) + seq[i]) / 2, title: placeOf(this.trace, i), rows, dots: [min[i], max[i]], notes: this.notes(this.alerts, x, slack) };
      },
    }, size));
  }

  /** @param {Model} model @param {Param} param @param {string} title @param {"" | "short"} size */
  parameter(model, param, title, size) {
    const { marks } = this.series;
    const [values, los, his] = [param.values, param.los, param.his].map((list) => this.visible(marks.seq, list));
    const widths = los.flatMap((lo, i) => (lo === null ? [] : [(his[i] ?? lo) - lo])).sort((a, b) => a - b);
    const usual = widths[widths.length >> 1] ?? 0;
    // An interval that is far wider than the rest may run off the plot.
    const within = (/** @type {Maybe} */ x, /** @type {number} */ i) => (Math.abs((x ?? 0) - (values[i] ?? 0)) <= 4 * usual ? x : null);
    const span = spanOf([...values, ...los.map(within), ...his.map(within)], 10);
    const kind = (/** @type {Alert} */ a) => (a.state === "event" ? a.param?.replace("stable.", `${model.name}.`) : a.param);
    const alerts = this.alerts.filter((a) => kind(a) === `${model.name}.${param.name}`);
    const doubtful = (/** @type {Frame} */ frame) => model.doubtful
      .map((i) => `M${frame.x(marks.seq[i - 1] ?? marks.seq[0] - 1)} ${frame.height - 2}H${frame.x(marks.seq[i])}`).join("");
    return figure(title, [param.doc.replace(/^tail index: /, ""), param.unit].filter(Boolean).join(" · "), chart({
      label: `${param.name} of the ${model.name} model over time`,
      x: this.axis,
      y: linearAxis(span),
      zoom: this.zoom,
      draw: (frame) => [
        band("interval", frame, marks.seq, param.los, param.his),
        line("estimate", frame, marks.seq, param.values),
        svg("path.doubtful", { d: doubtful(frame) }),
        this.flags(frame, alerts),
      ],
      read: (x, slack) => {
        const i = nearest(marks.seq, x);
        const [value, interval] = estimate(param.values[i], param.los[i], param.his[i]);
        return {
          at: marks.seq[i],
          title: placeOf(marks, i),
          rows: [[param.name, value], ["95% interval", interval], ["status", model.doubtful.includes(i) ? "not ok" : ""]],
          dots: [param.values[i]],
          notes: this.notes(alerts, x, slack),
        };
      },
    }, size));
  }
}
