// The plots of a machine's spectrum, and of its envelope spectrum.

import { linearAxis, logAxis, nearest } from "./axes.js";
import { chart } from "./chart.js";
import { html, svg } from "./dom.js";
import { number, words } from "./format.js";
import { card } from "./parts.js";
import { figure, legend, line } from "./shapes.js";

/** A spectrum is drawn down to this share of its highest line. */
const faintest = 1e-4;

/**
 * @param {string} label @param {Lines} lines @param {string} unit @param {Axis} y
 * @param {(frame: Frame) => Child} behind
 */
function linesChart(label, { at, height }, unit, y, behind) {
  return chart({
    label,
    x: linearAxis([0, at[at.length - 1]]),
    y,
    draw: (frame) => [behind(frame), line("estimate.thin", frame, at, height)],
    read(x, slack) {
      // The highest line nearby, as a tone is too thin to point at.
      const i = at.reduce((best, f, j) => (Math.abs(f - x) <= slack && (height[j] ?? 0) > (height[best] ?? 0) ? j : best), nearest(at, x));
      return { at: at[i], title: `${number(at[i], 4)} ${unit}`, rows: [["height", number(height[i])]], dots: [height[i]] };
    },
  }, "tall");
}

/** @param {string} title @param {Spectra} spectra @param {Spectra[]} all those that share its scale @param {string} label */
export function spectrumFigure(title, { unit, whole, band: [low, high] }, all, label = title) {
  const heights = all.flatMap((one) => one.whole.height).filter((x) => x !== null);
  const top = Math.max(...heights);
  const resonance = (/** @type {Frame} */ frame) => svg("rect.interval", { x: frame.x(low), width: frame.x(high) - frame.x(low), height: frame.height });
  return top > 0 && figure(title, `RMS of each line, by ${unit}`,
    linesChart(label, whole, unit, logAxis([Math.max(Math.min(...heights), top * faintest) / 1.2, top * 1.5]), resonance));
}

/** @param {string} title @param {Spectra} spectra @param {Spectra[]} all those that share its scale @param {string} label */
export function envelopeFigure(title, { unit, envelope, knock, rates = [] }, all, label = title) {
  const marks = (/** @type {Frame} */ frame) => [
    knock !== null && svg("path.limit", { d: [1, 2, 3, 4, 5, 6, 7, 8].map((n) => `M${frame.x(n * knock)} 0V${frame.height}`).join("") }),
    rates.map(({ hz }, i) => svg(`path.defect.theory${i + 1}`, { d: `M${frame.x(hz)} 0V${frame.height}` })),
  ];
  const highest = Math.max(6, ...all.flatMap((one) => one.envelope.height).filter((x) => x !== null));
  const key = legend(knock !== null && ["limit", `multiples of ${number(knock, 4)} ${unit}`],
    ...rates.map(({ name, hz }, i) => /** @type {[string, string]} */ ([`theory${i + 1}`, `${words(name)} ${number(hz)}`])));
  return envelope.at.length > 1 && figure(title, ["of the shaded band", key], linesChart(label, envelope, unit, linearAxis([0, 1.08 * highest]), marks));
}

/** @param {Spectra} spectra */
export function spectraCard(spectra) {
  const whole = spectrumFigure("Spectrum", spectra, [spectra], "The spectrum");
  return whole && card("Spectra", html("span.muted", {}, "of the latest samples"),
    html("div.plots.wide", {}, whole, envelopeFigure("Envelope spectrum", spectra, [spectra], "The envelope spectrum")),
    html("p.hint", {}, "Impacts ring a resonance, so its envelope has lines at their rate and its multiples. Heights there are over the floor: noise reaches about 3."));
}
