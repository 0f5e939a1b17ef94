// The readings behind an alert, one by one, and a machine's beside its healthy ones.

import { linearAxis, spanOf, timeAxis } from "./axes.js";
import { chart } from "./chart.js";
import { html, svg } from "./dom.js";
import { count, moment, number } from "./format.js";
import { card } from "./parts.js";
import { figure, line } from "./shapes.js";
import { envelopeFigure, spectrumFigure } from "./spectra.js";

/** At first so many readings show on each side of a change, which gives each a few pixels. */
const nearReadings = 60;

let showsEveryReading = false;

/** @param {Evidence} evidence @param {() => void} redraw */
function readingsFigure({ readings: { time, values }, began, raised }, redraw) {
  const seq = values.map((_, i) => i + 1);
  const whole = showsEveryReading || raised === 0;
  const [from, to] = whole ? [1, values.length] : [Math.max((began || raised) - nearReadings, 1), Math.min(raised + nearReadings, values.length)];
  const toggle = () => {
    showsEveryReading = !showsEveryReading;
    redraw();
  };
  const [places, shown] = [seq.slice(from - 1, to), values.slice(from - 1, to)];
  return figure("Readings", ["as they came, before bars and transforms",
    raised > 0 && html("button", { click: toggle }, whole ? "Near the alert" : `Show ${count(values.length)} readings`)], chart({
    label: "The readings around the alert",
    x: timeAxis([from - 1, to + 1], { start: 0, seq, time, min: [], max: [] }),
    y: linearAxis(spanOf(shown)),
    draw: (frame) => [
      raised > 0 && svg("g.mark.warning", {},
        svg("rect", { x: frame.x(began), width: Math.max(frame.x(raised) - frame.x(began), 0), height: frame.height }),
        svg("path.fired", { d: `M${frame.x(raised)} 0V${frame.height}` })),
      line(shown.length > frame.width / 2 ? "estimate.thin" : "estimate", frame, places, shown),
    ],
    read(x) {
      const i = Math.min(Math.max(Math.round(x), from), to) - 1;
      return { at: seq[i], title: time ? moment(time[i], true) : `reading ${count(seq[i])}`, rows: [["value", number(values[i], 6)]], dots: [values[i]] };
    },
  }, "tall"));
}

/** @param {string} title @param {Readings} readings @param {string} unit @param {Span} span */
function waveformFigure(title, { time = [], values }, unit, span) {
  const since = time.map((t) => t - time[0]);
  return figure(title, `${unit}, by ms from ${moment(time[0])}`, chart({
    label: title,
    x: linearAxis([0, since.at(-1) || 1]),
    y: linearAxis(span),
    draw: (frame) => line("estimate.thin", frame, since, values),
    read: () => null,
  }));
}

/** Both are drawn to one scale, so that what has grown looks it. @param {Evidence} evidence @param {string} unit */
function machineFigures({ readings, healthy }, unit) {
  const both = [{ when: "at the alert", ...readings }, ...(healthy ? [{ when: "when healthy", ...healthy }] : [])];
  const span = spanOf(both.flatMap((one) => one.values));
  const all = both.flatMap((one) => one.spectra ?? []);
  return [
    both.map((one) => waveformFigure(`Waveform ${one.when}`, one, unit, span)),
    both.map(({ when, spectra }) => spectra && spectrumFigure(`Spectrum ${when}`, spectra, all)),
    both.map(({ when, spectra }) => spectra && envelopeFigure(`Envelope spectrum ${when}`, spectra, all)),
  ].map((row) => html("div.plots.wide", {}, row));
}

/** @param {Evidence} evidence @param {Series} series @param {() => void} redraw @param {Child} downloads */
export function evidenceCard(evidence, series, redraw, downloads) {
  const machine = evidence.readings.spectra !== undefined;
  return card("The samples behind the alert", downloads,
    machine ? machineFigures(evidence, series.unit) : readingsFigure(evidence, redraw),
    machine && !evidence.healthy && html("p.hint", {}, "There is no healthy snapshot to compare with. One is taken once the baseline has been learnt."));
}
