// Numbers and times as text. Times are UTC, as in the messages, unless the reader asks for local ones.

export const absent = "–";

/** Times this soon after 1970 are seconds since the start of a recording. */
export const recordingMillis = 366 * 86400e3;

/** Which clock the reader has chosen. */
export const clock = { local: false };

/** Returns the time whose UTC fields are those of the chosen clock. @param {number} millis */
export function onClock(millis) {
  return clock.local && millis >= recordingMillis ? millis - 60e3 * new Date(millis).getTimezoneOffset() : millis;
}

/** @param {number} n */
export function count(n) {
  return Math.round(n).toLocaleString("en-US");
}

/** @param {number} n @param {string} noun */
export function plural(n, noun) {
  return `${count(n)} ${noun}${n === 1 ? "" : "s"}`;
}

/** @param {number} x */
function exponent(x) {
  return Math.floor(Math.log10(Math.abs(x)) + 1e-9);
}

/** @param {string} text */
function typeset(text) {
  return text.replace(/^-(?=[0.]*$)/, "").replace("e+", "e").replaceAll("-", "−");
}

/**
 * Writes x down to the digit of step, in the notation that suits numbers of a size.
 * @param {number} x @param {number} step @param {number} size
 */
export function toStep(x, step, size = x) {
  const magnitude = exponent(Math.max(Math.abs(size), step));
  const last = Math.max(exponent(step), magnitude - 10);
  if (magnitude >= -5 && magnitude <= 6) return typeset(x.toFixed(Math.max(-last, 0)));
  return x === 0 ? "0" : typeset(x.toExponential(Math.min(Math.max(exponent(x) - last, 0), 10)));
}

/** @param {Maybe | undefined} x @param {number} digits */
export function number(x, digits = 3) {
  if (x === null || x === undefined) return absent;
  if (Number.isInteger(x) && Math.abs(x) < 1e9) return typeset(count(x));
  return toStep(x, 10 ** (exponent(x) - digits + 1));
}

/** @param {number} x @param {number} decimals */
export function fixed(x, decimals) {
  return typeset(x.toFixed(decimals));
}

/**
 * Writes an estimate and its interval to the digits that the interval supports.
 * @param {Maybe | undefined} value @param {Maybe | undefined} lo @param {Maybe | undefined} hi
 * @returns {[string, string]}
 */
export function estimate(value, lo, hi) {
  if (value === null || value === undefined) return [absent, ""];
  const reach = Math.min(...[value - (lo ?? value), (hi ?? value) - value].filter((d) => d > 0));
  const step = reach < Math.abs(value) ? Math.min(reach / 4, Math.abs(value) / 10) : reach / 4;
  const write = (/** @type {number} */ x) => (reach < Infinity ? toStep(x, step, value) : number(x, 4));
  const [from, to] = [lo, hi].map((bound) => (typeof bound === "number" ? write(bound) : ""));
  return [write(value), from && to ? `${from} to ${to}` : from ? `over ${from}` : to ? `under ${to}` : ""];
}

/** @param {Maybe} p */
export function chance(p) {
  if (p === null) return absent;
  if (p < 1e-12) return "under 1 in 1e12";
  return `1 in ${p < 1e-7 ? number(1 / p, 2) : p > 0.1 ? fixed(1 / p, 1) : count(Number((1 / p).toPrecision(3)))}`;
}

/**
 * @param {number} millis since 1970
 * @param {boolean} fine whether to show fractions of a second
 */
export function moment(millis, fine = false) {
  if (millis >= 0 && millis < recordingMillis) return `${Number((millis / 1e3).toFixed(fine ? 6 : 2))} s`;
  const text = new Date(onClock(millis)).toISOString();
  return `${text.slice(0, 10)} ${text.slice(11, fine && millis % 1e3 ? 23 : 19)}`;
}

/**
 * Says when something happened: by its time, or by its seq in data without times.
 * @param {string | undefined} time @param {number} seq
 */
export function when(time, seq) {
  return time ? moment(Date.parse(time)) : `sample ${count(seq)}`;
}

/** @param {string} name such as poor_fit */
export function words(name) {
  return name.replaceAll("_", " ");
}
