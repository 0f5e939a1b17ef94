// The dashboard's first page: the incidents, then every series, the alerts and the intake.

import { alertFeed } from "./alerts.js";
import { html } from "./dom.js";
import { absent, count, number, plural, words } from "./format.js";
import { incidentsCard, silencesCard } from "./incidents.js";
import { seriesTable } from "./list.js";
import { badge, card, table, tile } from "./parts.js";
import { choose, currentOffset, currentPlace, pager, searchBox } from "./place.js";

export const defaultSort = "-attention";

/**
 * @typedef {{list: SeriesList, alerts: Alert[], incidents: Incident[] | null, silences: Silence[], status: Status, earlier: Status}} Overview
 *   earlier is a status of a few seconds before, for rates.
 */

/** @param {WatchStatus} watch */
function droppedBy(watch) {
  return Object.values(watch.dropped).reduce((sum, n) => sum + n, 0);
}

/**
 * Returns how fast a counter of some watches has risen, per second.
 * @param {Overview} overview @param {WatchStatus[]} watches @param {(watch: WatchStatus) => number} counter
 */
function rate({ status, earlier }, watches, counter) {
  const seconds = status.uptime_seconds - earlier.uptime_seconds;
  if (seconds <= 0) return absent;
  const rise = (/** @type {WatchStatus} */ w) => Math.max(counter(w) - counter(earlier.watches.find((e) => e.name === w.name) ?? w), 0);
  const perSecond = watches.reduce((sum, w) => sum + rise(w), 0) / seconds;
  return perSecond >= 10 ? count(perSecond) : number(perSecond, 2);
}

/** @param {Overview} overview */
export function overviewPage(overview) {
  const { list, alerts, incidents, silences, status } = overview;
  const { watches } = status;
  const { critical, warning, input } = list.attention;
  const unfed = watches.filter((w) => w.series === 0 && !w.refusal);
  return [
    html("div.stack", {}, watches.map(refusalCards)),
    incidents && (list.total > 0 || incidents.length > 0) && incidentsCard("Incidents", incidents),
    silencesCard(silences),
    html("div.tiles.strip", {},
      tile("Critical", count(critical), "series", critical > 0 ? "critical" : ""),
      tile("Warning", count(warning), "with an incident or a recent event", warning > 0 ? "warning" : ""),
      tile("Doubtful input", count(input), "with no alert besides", input > 0 ? "warning" : ""),
      tile("Series", count(list.total), `${rate(overview, watches, (w) => w.messages)} messages a second${status.cluster ? " on this member" : ""}`)),
    html("div.split", {},
      html("div.stack", {}, list.total > 0 && listCard(list), unfed.length > 0 && startCard(unfed, list.total === 0), intakeCard(overview)),
      card("Alerts", alerts.length > 0 && html("a", { href: "#page=history" }, "Search the history"), alertFeed(alerts, true))),
  ];
}

/** @param {SeriesList} list */
function listCard({ matched, series }) {
  return card("Series", searchBox("Search series"),
    seriesTable(series, { sort: { by: currentPlace().get("sort") ?? defaultSort, set: (sort) => choose({ sort }) } }),
    matched === 0 && html("p.empty", {}, "No series matches."),
    pager(currentOffset(), matched));
}

/** Says why a watch drops all its messages, or all of some subjects'. @param {WatchStatus} watch */
function refusalCards({ name, refusal, refused_subjects: some = [] }) {
  return refusal ? refusalCard(`${name} is dropping every message`, refusal) : some.map((one) => refusalCard(`${name} is dropping what comes on ${one.subject}`, one));
}

/** @param {string} title @param {Refusal} refusal */
function refusalCard(title, refusal) {
  return card(title, html("span.badge.bad", {}, words(refusal.reason)), html("div.start.refusal", {},
    html("p.reason.warn", {}, refusal.detail),
    html("p", {}, "This one came on ", html("code", {}, refusal.subject), ":"),
    html("pre", {}, refusal.message),
    !refusal.key ? html("p", {}, "No key of the config mends that: change the publisher.") : html("p", {}, "Change ", html("code", {}, refusal.key), " in the config, and reload.", refusal.try ? " These settings would read it:" : ""),
    refusal.try !== undefined && html("pre", {}, refusal.try)));
}

/** @param {WatchStatus[]} watches that have no series @param {boolean} all whether no other has one */
function startCard(watches, all) {
  return card(all ? "No data yet" : "Watches without data", null, watches.map((watch) => html("div.start", {},
    html("p", {}, html("strong", {}, watch.name), " is listening on ", html("code", {}, watch.subject), ". ",
      watch.messages > 0 && `It has had ${plural(watch.messages, "message")} and has no series: see the drops below. `,
      "To send it some test data:"),
    html("pre", {}, watch.example))));
}

/** @param {Overview} overview */
function intakeCard(overview) {
  const drops = (/** @type {WatchStatus} */ watch) => Object.entries(watch.dropped)
    .filter(([, n]) => n > 0).sort((a, b) => b[1] - a[1])
    .map(([reason, n]) => html("span.badge.warn", {}, `${count(n)} ${words(reason)}`));
  return card("Intake", html("span.muted", {}, "rates are per second"),
    html("div.intake", {}, table(["Watch", "#Messages", "#Samples", "#Estimates", "#Waiting", "Dropped"], overview.status.watches.map((watch) => [
      [html("strong", {}, watch.name), !watch.ready && badge("not_subscribed"), html("small", {}, watch.subject)],
      rate(overview, [watch], (w) => w.messages),
      rate(overview, [watch], (w) => w.samples),
      rate(overview, [watch], (w) => w.estimates),
      count(watch.lag_messages),
      droppedBy(watch) > 0 ? html("div.drops", {}, drops(watch)) : html("span.muted", {}, "none"),
    ]))));
}
