// The plots for judging a fit: the tails, and dependence by lag.

import { countAxis, linearAxis, logAxis, nearest, spanOf } from "./axes.js";
import { chart } from "./chart.js";
import { html, svg } from "./dom.js";
import { chance, fixed, number } from "./format.js";
import { card, nameOf } from "./parts.js";
import { dots, figure, legend, line } from "./shapes.js";

const theoryStyles = 5;

/** @param {Tails} tails */
export function tailCard(tails) {
  const sides = [tails.left, tails.right];
  const distances = sides.flatMap((side) => side.distance);
  const rarest = Math.min(...sides.flatMap((side) => side.data).filter((p) => p !== null));
  // Both sides have the same axes, so that a skew shows.
  const x = logAxis([Math.min(...distances) / 1.15, Math.max(...distances) * 1.25]);
  const y = logAxis([rarest / 5, 0.7]);
  const plot = (/** @type {string} */ title, /** @type {string} */ way, /** @type {Tail} */ tail) => tail.distance.length > 0 &&
    figure(title, `distance ${way} the median`, chart({
      label: `${title}, against a stable law and a Gaussian, on logarithmic axes`,
      x,
      y,
      draw: (frame) => [
        line("gaussian", frame, tail.distance, tail.gaussian),
        dots(frame, tail.distance, tail.data, 2.4),
        line("theory0", frame, tail.distance, tail.stable),
      ],
      read(at) {
        const i = nearest(tail.distance.map((d, j) => (tail.data[j] === null ? Infinity : Math.log(d))), Math.log(at));
        return {
          at: tail.distance[i],
          title: `${number(tail.distance[i])} or more ${way} the median`,
          rows: [["data", chance(tail.data[i])], ["stable law", chance(tail.stable[i])], ["Gaussian", chance(tail.gaussian[i])]],
          dots: [tail.data[i]],
        };
      },
    }, "tall"));
  return card("Tails", legend(["point", "data"], tails.alpha !== null && ["theory0", `stable, α = ${fixed(tails.alpha, 2)}`], ["gaussian", "Gaussian"]),
    html("div.plots", {}, plot("Left tail", "below", tails.left), plot("Right tail", "above", tails.right)),
    html("p.hint", {}, "The share of samples that lie at least so far out. Where the law fits, the dots follow its line. The Gaussian has the data's variance."));
}

/** @param {Measure} measure @param {(model: string) => string} style of each model's line */
function lagPlot({ name, lags, values, theory, band }, style) {
  const write = (/** @type {Maybe} */ x) => (x === null ? "" : fixed(x, 3));
  return figure(name, "by lag, in samples", chart({
    label: `${name} by lag`,
    x: countAxis([Math.min(...lags) - 0.6, Math.max(...lags) * 1.02 + 0.4]),
    y: linearAxis(spanOf([-0.1, 0.1, -band, band, ...values, ...theory.flatMap((t) => t.values)])),
    draw: (frame) => [
      svg("path.baseline", { d: `M0 ${frame.y(0)}H${frame.width}` }),
      band > 0 ? [svg("path.chance", { d: `M0 ${frame.y(band)}H${frame.width}V${frame.y(-band)}H0Z` })] : [],
      svg("path.stem", { d: lags.map((lag, i) => `M${frame.x(lag)} ${frame.y(0)}V${frame.y(values[i] ?? 0)}`).join("") }),
      theory.map((t) => line(style(t.model), frame, lags, t.values)),
      dots(frame, lags, values, lags.length > 40 ? 1.8 : 3.2),
    ],
    read(at) {
      const i = nearest(lags, at);
      const implied = theory.map((t) => /** @type {[string, string]} */ ([`${t.model} model`, write(t.values[i])]));
      return { at: lags[i], title: `${name} at lag ${lags[i]}`, rows: [["data", write(values[i])], ...implied], dots: [values[i]] };
    },
  }, "tall"));
}

/** @param {Pair} pair */
export function leadCard({ legs, lead, cross }) {
  return cross.length > 0 && card("Which leg leads", null,
    html("p.reason", {}, lead),
    html("div.plots", {}, cross.map((measure) => lagPlot(measure, () => ""))),
    html("p.hint", {}, "The dependence between the legs' changes: 0 is none, and 1 is complete. At a positive lag, ", nameOf(legs[0]), " moves first."));
}

/** @param {Series} series */
export function dependenceCard({ dependence, models }) {
  const named = models.map((m) => m.name).filter((name) => dependence.some((m) => m.theory.some((t) => t.model === name)));
  const style = (/** @type {string} */ model) => `theory${named.indexOf(model) % theoryStyles}`;
  return card("Dependence", legend(["point", "data"], ...named.map((name) => /** @type {[string, string]} */ ([style(name), `${name} model`]))),
    html("div.plots", {}, dependence.map((measure) => lagPlot(measure, style))),
    html("p.hint", {}, "Like autocorrelation, but valid without a variance: 0 is none, and 1 is complete.",
      dependence.some((m) => m.band > 0) && " Without any, 19 dots in 20 lie in the grey band.",
      named.length > 0 && " A line is what a fitted model implies."));
}
