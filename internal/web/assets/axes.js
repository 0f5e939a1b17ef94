// Chooses the spans and ticks of axes.

import { count, onClock, recordingMillis, toStep } from "./format.js";

/** Returns the least of 1, 2 or 5 times a power of ten that reaches a length. @param {number} length */
function roundStep(length) {
  const unit = 10 ** Math.floor(Math.log10(length));
  return unit * ([1, 2, 5].find((factor) => factor * unit >= length) ?? 10);
}

/** @param {Span} span @param {number} step */
function multiples([from, to], step) {
  const first = Math.ceil(from / step - 1e-9);
  const length = Math.min(Math.floor(to / step + 1e-9) - first + 1, 50) || 0;
  return Array.from({ length }, (_, i) => (first + i) * step);
}

/** @param {Span} span @returns {Axis} */
export function linearAxis(span) {
  const size = Math.max(...span.map(Math.abs));
  return {
    span,
    ticks(room) {
      const step = roundStep((span[1] - span[0]) / (room + 2));
      return multiples(span, step).map((at) => ({ at, label: at === 0 ? "0" : toStep(at, step, size) }));
    },
  };
}

/** @param {Span} span @returns {Axis} */
export function countAxis(span) {
  const step = (/** @type {number} */ room) => Math.max(roundStep((span[1] - span[0]) / room), 1);
  return { span, ticks: (room) => multiples(span, step(room)).map((at) => ({ at, label: count(at) })) };
}

/** @param {Span} span @returns {Axis} */
export function logAxis(span) {
  const [from, to] = span.map(Math.log10);
  return {
    span,
    log: true,
    ticks(room) {
      if (to - from < 0.8) return linearAxis(span).ticks(room - 1);
      const factors = 3 * (to - from) <= room + 1 ? [1, 2, 5] : 2 * (to - from) <= room + 1 ? [1, 3] : [1];
      return multiples([from - 1, to], Math.ceil((to - from) / (room + 1)))
        .flatMap((power) => factors.map((factor) => factor * 10 ** power))
        .filter((at) => at >= span[0] && at <= span[1])
        .map((at) => ({ at, label: toStep(at, at) }));
    },
  };
}

/**
 * Returns a span with room for the values. A few wild ones would flatten the
 * rest, so it reaches no more than so many widths of the bulk beyond the bulk.
 * @param {Maybe[]} values @param {number} reach @returns {Span}
 */
export function spanOf(values, reach = Infinity) {
  const sorted = values.filter((x) => x !== null).sort((a, b) => a - b);
  const last = sorted.length - 1;
  let [from, to] = [sorted[0] ?? 0, sorted[last] ?? 0];
  const skip = Math.floor(last * 0.04);
  const bulk = sorted[last - skip] - sorted[skip];
  if (bulk > 0) [from, to] = [Math.max(from, sorted[skip] - reach * bulk), Math.min(to, sorted[last - skip] + reach * bulk)];
  const margin = (to - from) * 0.07 || Math.abs(to) * 0.05 || 1;
  return [from - margin, to + margin];
}

/** Returns an axis with room for all the values: a logarithmic one if they grow or shrink many times over. @param {Maybe[]} values */
export function fittingAxis(values) {
  const known = values.filter((x) => x !== null);
  const [least, most] = [known.reduce((a, b) => Math.min(a, b), Infinity), known.reduce((a, b) => Math.max(a, b), 0)];
  const margin = (most / least) ** 0.06;
  return least > 0 && most > 6 * least ? logAxis([least / margin, most * margin]) : linearAxis(spanOf(known));
}

/** Returns the first index whose value reaches x, or else the last. @param {number[]} sorted @param {number} x */
export function reaching(sorted, x) {
  const index = sorted.findIndex((value) => value >= x);
  return index < 0 ? sorted.length - 1 : index;
}

/** @param {number[]} values @param {number} x */
export function nearest(values, x) {
  return values.reduce((best, value, i) => (Math.abs(value - x) < Math.abs(values[best] - x) ? i : best), 0);
}

const day = 86400e3;
const month = 30.44 * day;
const clockSteps = [
  ...[1, 2, 5, 10, 15, 30].map((n) => n * 1e3),
  ...[1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720].map((n) => n * 60e3),
  ...[1, 2, 7, 14].map((n) => n * day),
  ...[1, 2, 3, 6, 12, 24, 60, 120, 240, 600].map((n) => n * month),
];

/**
 * Returns an axis that counts samples but is labelled with their times, so that
 * nights and weekends take no room.
 * @param {Span} span @param {Trace} trace @returns {Axis}
 */
export function timeAxis(span, { seq, time: utc }) {
  const time = utc?.map(onClock);
  const first = Math.max(reaching(seq, span[0]) - 1, 0);
  const last = reaching(seq, span[1]);
  const length = time ? ((time[last] - time[first]) * (span[1] - span[0])) / (seq[last] - seq[first]) : 0;
  if (!time || !(length > 0)) return countAxis(span);
  const relative = time[first] >= 0 && time[last] < recordingMillis;
  return {
    span,
    ticks(room) {
      const rough = length / room;
      const step = rough < 500 || (relative && (rough < 60e3 || rough > day)) ? roundStep(rough) : (clockSteps.find((s) => s >= rough) ?? 1200 * month);
      /** @type {Tick[]} */
      const ticks = [];
      for (let i = first; i < last; i++) {
        let t = boundaries(time[i], time[i + 1], step, relative).at(-1);
        if (t === undefined) continue;
        // A night or a weekend is labelled with the day that follows it.
        const midnight = Math.floor(time[i + 1] / day) * day;
        if (!relative && step < month && midnight > time[i]) t = midnight;
        const at = seq[i] + ((seq[i + 1] - seq[i]) * (t - time[i])) / (time[i + 1] - time[i]);
        if (at >= span[0] && at <= span[1]) ticks.push({ at, label: relative ? elapsedLabel(t, step) : clockLabel(t, step) });
      }
      return ticks;
    },
  };
}

/**
 * Returns the round times after from, up to and including to.
 * @param {number} from @param {number} to @param {number} step @param {boolean} relative
 */
function boundaries(from, to, step, relative) {
  if (relative || step < month) return multiples([from, to], step).filter((t) => t > from);
  const months = (/** @type {number} */ t) => 12 * new Date(t).getUTCFullYear() + new Date(t).getUTCMonth();
  return multiples([months(from) + 1, months(to)], Math.round(step / month)).map((m) => Date.UTC(Math.floor(m / 12), m % 12));
}

/** @param {number} millis @param {number} step */
function clockLabel(millis, step) {
  const date = new Date(millis);
  const [, dayOfMonth, monthName, year] = date.toUTCString().split(" ");
  if (step >= 12 * month) return year;
  if (step >= month) return `${monthName} ${year}`;
  if (millis % day === 0) return `${Number(dayOfMonth)} ${monthName}`;
  return date.toISOString().slice(11, step >= 60e3 ? 16 : step >= 1e3 ? 19 : 23);
}

/** Labels a time since the start of a recording. @param {number} millis @param {number} step */
function elapsedLabel(millis, step) {
  if (step % 3600e3 === 0) return `${count(millis / 3600e3)} h`;
  return step % 60e3 === 0 ? `${count(millis / 60e3)} min` : `${toStep(millis / 1e3, step / 1e3)} s`;
}
