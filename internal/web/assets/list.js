// The table of series.

import { gist, momentOf, ruleOf, toneOf } from "./alerts.js";
import { html, svg } from "./dom.js";
import { absent, estimate, fixed, number, when } from "./format.js";
import { addressOf, nameOf, standing } from "./parts.js";
import { amount } from "./units.js";

/** Each column's title, and the order that a first click on it gives. */
const listColumns = [["Series", "series"], ["State", "-attention"], ["Why, or last alert", "-alert"], ["Tail index α", "alpha"], ["Scale", "-scale"]];

/**
 * @param {Row[]} rows
 * @param {{sort?: {by: string, set: (by: string) => void}, chosen?: Row}} options sort makes the headings buttons
 */
export function seriesTable(rows, { sort, chosen }) {
  const figured = rows.some((row) => row.figures);
  const heading = (/** @type {string[]} */ [title, first]) => {
    const key = first.replace("-", "");
    if (figured && key === "scale") return html("th.figures", {}, "Now");
    if (!sort) return html(`th.${key}`, {}, title);
    const order = sort.by === key ? "ascending" : sort.by === `-${key}` ? "descending" : undefined;
    const next = !order ? first : order === "ascending" ? `-${key}` : key;
    return html(`th.${key}`, { "aria-sort": order }, html("button", { click: () => sort.set(next) }, title));
  };
  return html("table.list", {},
    html("thead", {}, html("tr", {}, listColumns.map(heading))),
    html("tbody", {}, rows.map((row) => html("tr", { "data-key": addressOf(row), click: (event) => follow(event, row), "aria-current": row === chosen && "true" },
      html("td.series", {}, html("a", { href: addressOf(row), title: row.series }, nameOf(row.series)), sort && html("small", {}, row.watch)),
      html("td.attention", {}, standing(row), row.seq !== undefined && html("small", {}, when(row.time, row.seq))),
      html("td.alert", {}, reasonCell(row)),
      html("td.alpha", {}, row.alpha && !row.leg ? tailCell(row.alpha, row.alpha_history ?? []) : absent),
      figured ? html("td.figures", {}, figuresCell(row)) : html("td.scale", {}, number(row.scale?.value))))));
}

/** @param {Row} row */
function figuresCell({ figures, scale }) {
  return (figures ?? (scale ? [{ title: "Scale", value: scale.value, unit: "" }] : [])).map(({ title, value, unit, fall, over }) =>
    html("div", {}, html("span.muted", {}, title, over && ` in ${over.replace(/ minutes?$/, " min").replace(/ seconds?$/, " s")}`), " ", html("strong", {}, amount(value, unit, fall))));
}

/** Makes a whole row act as its link. @param {Event} event @param {Row} row */
function follow({ target }, row) {
  if (target instanceof Element && !target.closest("a") && getSelection()?.isCollapsed) location.hash = addressOf(row);
}

/** @param {Interval} alpha @param {number[]} history */
function tailCell({ value, lo, hi }, history) {
  return html("span.trend", { title: `95% interval: ${estimate(value, lo, hi)[1] || "unknown"}` }, html("strong", {}, fixed(value, 2)), sparkline(history));
}

/** Says why a series needs attention, or else what last happened. @param {Row} row */
function reasonCell({ cause, warnings, last_alert: last }) {
  if (!cause && warnings) return html("p.gist", { title: warnings[0].message }, warnings[0].message);
  const alert = cause ?? last;
  return alert && html(`div.${cause ? toneOf(alert) : "over"}`, {},
    html("div.about", {}, ruleOf(alert), html("a.moment", { href: momentOf(alert) }, when(alert.time, alert.seq))),
    cause && html("p.gist", { title: gist(cause) }, gist(cause)));
}

/** @param {number[]} values */
function sparkline(values) {
  const [width, height, inset] = [120, 28, 3];
  // The span has a floor, so that noise looks flat and a real change does not.
  const [lowest, highest] = [Math.min(...values), Math.max(...values)];
  const span = Math.max(highest - lowest, 0.4);
  const points = values.map((value, i) => [
    width - inset - ((width - 2 * inset) * (values.length - 1 - i)) / Math.max(values.length - 1, 1),
    height / 2 - ((height - 2 * inset) * (value - (lowest + highest) / 2)) / span,
  ].map((x) => x.toFixed(1)));
  const last = points.at(-1);
  return last && svg("svg.sparkline", { viewBox: `0 0 ${width} ${height}`, "aria-hidden": "true" },
    svg("path.line.estimate", { d: `M${points.join("L")}` }), svg("circle", { cx: last[0], cy: last[1], r: 2.4 }));
}
