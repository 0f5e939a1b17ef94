// The page of one series.

import { alertFeed, alertItem } from "./alerts.js";
import { html } from "./dom.js";
import { evidenceCard } from "./evidence.js";
import { dependenceCard, leadCard, tailCard } from "./fitplots.js";
import { count, estimate, number, when, words } from "./format.js";
import { groupCards } from "./group.js";
import { modelCard, ranked, rankingCard } from "./models.js";
import { addressOf, card, nameOf, standing, tile } from "./parts.js";
import { seasonCard } from "./season.js";
import { legend } from "./shapes.js";
import { spectraCard } from "./spectra.js";
import { Timeline } from "./timeline.js";
import { dataPlot, legsPlot, pricePlot } from "./traces.js";
import { trendPlot } from "./trend.js";
import { amount, logReturn, readable } from "./units.js";

/** @typedef {Omit<Feature, "model" | "param"> & {model: Model, param: Param}} Featured */

/** What has been dragged to, and at which address. @type {{at: string, span: Span | null}} */
let zoomed = { at: "", span: null };

/** Returns the moment that the address names, and its alert if that is still kept. @param {Series} series */
function linkedMoment(series) {
  const place = new URLSearchParams(location.hash.slice(1));
  const alert = series.recent_alerts.find((a) => a.id === place.get("alert"));
  const seq = alert?.seq ?? Number(place.get("seq") ?? NaN);
  if (!Number.isFinite(seq)) return null;
  const began = alert?.change_seq ?? seq;
  // Enough on each side to show what was usual: a machine's rule counts in whole windows.
  const margin = Math.max(seq - began, series.health ? 40 * series.n : 150);
  /** @type {Span} */
  const span = [Math.max(began - margin, 0), Math.min(seq + margin, Math.max(series.window.seq.at(-1) ?? 0, seq) + margin / 50)];
  return { alert, seq, span };
}

/**
 * @param {Series} series
 * @param {string} context what the series is part of
 * @param {() => void} redraw
 * @param {(headline: Alert | undefined) => {relearn: Child, controls: Child, cards: Child, downloads: Child}} [live] what only the dashboard has
 */
export function seriesPage(series, context, redraw, live) {
  const linked = linkedMoment(series);
  if (zoomed.at !== location.hash) zoomed = { at: location.hash, span: null };
  const timeline = new Timeline(series, zoomed.span ?? linked?.span ?? null, (span) => {
    zoomed.span = span;
    if (linked && !span) location.hash = addressOf(series);
    else redraw();
  });
  const featured = series.featured.map((one) => ({ ...one, model: series.models[one.model], param: series.models[one.model].params[one.param] }));
  const moving = series.marks.seq.length > 1;
  const leading = featured.filter((one) => moving && one.plotted);
  const otherPlots = (/** @type {Model} */ model) => model.params
    .filter((param) => moving && !leading.some((one) => one.param === param))
    .map((param) => trendPlot(timeline, model, param, param.name, "short"));
  const headline = linked ? linked.alert : series.cause;
  const extra = live?.(headline);
  const asked = new URLSearchParams(location.hash.slice(1)).get("alert");
  const evidence = series.evidence?.[asked ?? headline?.id ?? ""];
  return [
    html("div.summary", {},
      html("div", {},
        html("div.title", {}, html("h1", {}, nameOf(series.series)), standing(series), html("span.muted", {}, context)),
        html("p.sentence", {}, series.sentence),
        extra?.relearn),
      html("div.tiles", {}, featured.map(featuredTile), windowTile(series))),
    html("div.stack", {},
      headline && alertItem("div.card.headline", headline, false, extra?.controls),
      extra?.cards,
      linked && !linked.alert && html("p.reason", {}, `The alert at sample ${count(linked.seq)} is no longer kept, or the series has started afresh since.`),
      series.warnings && card("Warnings about the input", "", series.warnings.map(({ code, message }) =>
        html("p.reason.warn", {}, html("strong", {}, words(code)), `: ${message}`)))),
    evidence ? evidenceCard(evidence, series, redraw, extra?.downloads)
      : asked && html("p.hint", {}, live ? "The samples behind this alert are not kept." : "A report holds the samples behind only its worst alerts."),
    series.group && groupCards(series.group, series.watch),
    series.window.seq.length > 0 && timeCard(timeline, leading),
    series.spectra && spectraCard(series.spectra),
    html("div.pair", {}, series.alerts > 0 && alertCard(series), series.season && seasonCard(series.season), series.pair && leadCard(series.pair)),
    html("div.pair", {}, series.tails && tailCard(series.tails), series.dependence.length > 0 && dependenceCard(series)),
    rankingCard(series.models),
    ranked(series.models).map((model) => modelCard(model, otherPlots(model))),
  ];
}

/** @param {Featured} one */
function featuredTile({ param: raw, title, fall, over }) {
  if (fall && raw.value !== null) return tile(title, amount(raw.value, raw.unit, true), `in the next ${over ?? (raw.unit === logReturn ? "return" : "sample")}`);
  const param = readable(raw);
  const unit = param.unit === "data units" ? "" : param.unit;
  const [value, interval] = estimate(param.value, param.lo, param.hi);
  return tile(title, param.value === null ? value : `${value} ${unit}`.trim(), param.baseline ? `baseline ${number(param.baseline.centre)}` : interval);
}

/** @param {Series} series */
function windowTile({ seq, time, n }) {
  return seq !== undefined && tile("Samples in the window", count(n), `to ${when(time, seq)}`);
}

/** @param {Timeline} timeline @param {Featured[]} leading */
function timeCard(timeline, leading) {
  const { pair, lines, health } = timeline.series;
  const trends = leading.map(({ model, param, title }) => trendPlot(timeline, model, param, title, ""));
  const data = dataPlot(timeline, leading.length === 0 || lines.forecast || pair ? "tall" : "");
  const tones = new Set(timeline.alerts.map((alert) => alert.severity ?? "warning"));
  const baselines = leading.some((one) => one.param.baseline || one.param.former);
  const key = legend(
    leading.length > 0 && ["band", "estimate and 95% interval"],
    baselines && ["usual", "baseline"],
    baselines && ["limit", "warns past"],
    tones.has("warning") && ["fired.warning", "warning"],
    tones.has("critical") && ["fired.critical", "critical"],
    leading.some((one) => one.model.doubtful.length > 0) && ["doubt", "status not ok"]);
  const zoom = timeline.zoomed ? html("button", { click: () => timeline.zoom(null) }, "Show all") : html("span.muted.mouse", {}, "drag to zoom");
  return card("Over time", [key, zoom],
    lines.price && pricePlot(timeline, lines.price),
    pair && lines.a && lines.b && legsPlot(timeline, pair, [lines.a, lines.b]),
    health ? [trends, data] : [data, trends]);
}

/** @param {Series} series */
function alertCard({ alerts, recent_alerts: recent }) {
  const rules = [...new Set(recent.map((alert) => alert.rule))].sort();
  const tally = rules.map((rule) => `${count(recent.filter((alert) => alert.rule === rule).length)} ${words(rule)}`).join(", ");
  const note = recent.length < alerts ? `the latest ${count(recent.length)} of ${count(alerts)}: ${tally}` : tally;
  return card("Alerts", html("span.muted", {}, note), alertFeed(recent, false));
}
