// Puts parameters and axes in the units that the text uses.

import { linearAxis } from "./axes.js";
import { number } from "./format.js";

export const logReturn = "log return";

/** @type {[string, number][]} */
const secondsIn = [["days", 86400], ["hours", 3600], ["minutes", 60]];

/** Returns a log return as a percentage of the price before. @param {number} x */
export function percent(x) {
  return 100 * Math.expm1(x);
}

/** Returns an axis of log returns, labelled in percent. @param {Span} span @returns {Axis} */
export function percentAxis(span) {
  const { ticks } = linearAxis([percent(span[0]), percent(span[1])]);
  return { span, ticks: (room) => ticks(room).filter(({ at }) => at > -100).map(({ at, label }) => ({ at: Math.log1p(at / 100), label: `${label}%` })) };
}

/** Writes an amount with its unit. @param {number} x @param {string} unit @param {boolean} [fall] whether it is the size of one */
export function amount(x, unit, fall) {
  if (unit === logReturn) return `${number(fall ? -percent(-x) : percent(x))}%`;
  return `${Math.abs(x) >= 1000 ? number(Math.round(x)) : number(x)} ${unit === "data units" ? "" : unit}`.trim();
}

/** Returns a parameter in percent if it is a log return, and in minutes, hours or days if it is long. @param {Param} param @returns {Param} */
export function readable(param) {
  const longer = param.unit === "seconds" ? secondsIn.find(([, seconds]) => (param.value ?? 0) >= 2 * seconds) : undefined;
  const [unit, size] = param.unit === logReturn ? ["%", 0.01] : (longer ?? ["", 0]);
  if (!unit) return param;
  const scale = (/** @type {Maybe} */ x) => x && x / size;
  const scaled = (/** @type {Baseline} */ b) => ({ ...b, centre: b.centre / size, low: scale(b.low), high: scale(b.high) });
  const { value, se, lo, hi, values, los, his, baseline, former } = param;
  return {
    ...param, unit, value: scale(value), se: scale(se), lo: scale(lo), hi: scale(hi),
    values: values.map(scale), los: los.map(scale), his: his.map(scale), baseline: baseline && scaled(baseline), former: former?.map(scaled),
  };
}
