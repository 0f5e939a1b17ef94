// What the page of a market or a book shows of its members.

import { html, svg } from "./dom.js";
import { count, fixed, moment, number } from "./format.js";
import { addressOf, card, nameOf, table } from "./parts.js";
import { amount, logReturn } from "./units.js";

/** The share of the map's cells that have the full colour, so that one crash does not pale the rest. */
const saturated = 0.01;

/** @param {Group} group @param {string} watch */
function mapCard({ time, members, total }, watch) {
  const sizes = members.flatMap((one) => one.moves).filter((x) => x !== null).map(Math.abs).sort((a, b) => b - a);
  const full = sizes[Math.floor(saturated * sizes.length)] || 1;
  const cells = (/** @type {Member} */ { series, moves }) => moves.map((move, i) => move !== null &&
    svg(`rect.${move < 0 ? "fell" : "rose"}`, { x: i, width: 1, height: 1, opacity: Math.min(Math.abs(move) / full, 1).toFixed(2) },
      svg("title", {}, `${series}: ${amount(move, logReturn)}, to ${moment(time[i])}`)));
  const some = members.length < total ? `${count(members.length)} of ${count(total)}; ` : "";
  return members.length > 0 && card("Members by time", html("span.muted", {}, `${some}red fell and blue rose, in full colour from ${amount(full, logReturn)}`),
    html("div.map", {},
      members.map((one) => [
        html("a", { href: addressOf({ watch, series: one.series }) }, nameOf(one.series)),
        svg("svg", { viewBox: `0 0 ${time.length} 1`, preserveAspectRatio: "none", role: "img", "aria-label": `The moves of ${one.series}` }, cells(one)),
      ]),
      html("span"),
      html("div.muted", {}, [0, time.length >> 1, time.length - 1].map((i) => html("span", {}, moment(time[i]).replace(/:\d\d$/, ""))))));
}

/** @param {Book} book @param {string} watch */
function bookCard({ series, figures, positions }, watch) {
  const rows = positions.toSorted((a, b) => (b.values[1] ?? 0) - (a.values[1] ?? 0)).map(({ name, values: [position, share, shortfall] }) => [
    html("a", { href: addressOf({ watch, series: name }) }, nameOf(name)), number(position),
    share === null ? number(share) : `${fixed(100 * share, 0)}%`, shortfall === null ? number(shortfall) : amount(shortfall, ""),
  ]);
  return card(["Who contributes to ", html("a", { href: addressOf({ watch, series }) }, nameOf(series))],
    figures.map(({ title, value, unit, fall, over }) => html("span", {}, html("span.muted", {}, title, over && ` in ${over}`), " ", html("strong", {}, amount(value, unit, fall)))),
    table(["Member", "#Position", "#Share", "#Of the expected shortfall at 99%"], rows));
}

/** @param {Group} group @param {string} watch */
export function groupCards(group, watch) {
  return [html("div.pair", {}, group.books.map((book) => bookCard(book, watch))), mapCard(group, watch)];
}
