// The history of alerts, to be filtered, grouped and paged.

import { alertFeed } from "./alerts.js";
import { html } from "./dom.js";
import { count, moment, plural, words } from "./format.js";
import { card, nameOf, table } from "./parts.js";
import { choose, currentOffset, currentPlace, menu, pager, pageSize, searchBox } from "./place.js";

/** @param {Alert} alert @param {number} length of the start of its date and time */
function periodOf({ time }, length) {
  return time ? moment(Date.parse(time)).slice(0, length) : "no time";
}

/** What alerts can be filtered and grouped by. @type {Record<string, (alert: Alert) => string>} */
const facets = {
  hour: (alert) => periodOf(alert, "2006-01-02 15".length).replace(/ \d\d$/, "$&:00"),
  day: (alert) => periodOf(alert, "2006-01-02".length),
  name: (alert) => alert.series,
  rule: (alert) => alert.rule,
  severity: (alert) => (alert.state === "resolved" ? "resolved" : (alert.severity ?? "warning")),
  watch: (alert) => alert.watch,
};

/** @param {string} facet */
function facetWords(facet) {
  return facet === "name" ? "series" : facet;
}

/** @param {Alert[]} alerts @param {string} facet */
function valuesOf(alerts, facet) {
  return [...new Set(alerts.map(facets[facet]))].sort();
}

/** Returns the groups, those with the most series first. @param {Alert[]} alerts @param {string} facet */
function groupsOf(alerts, facet) {
  return valuesOf(alerts, facet).reverse()
    .map((value) => ({ value, members: alerts.filter((alert) => facets[facet](alert) === value) }))
    .map((group) => ({ ...group, series: valuesOf(group.members, "name").length }))
    .sort((a, b) => b.series - a.series || b.members.length - a.members.length);
}

/** @param {ReturnType<typeof groupsOf>} groups @param {string} facet */
function groupTable(groups, facet) {
  const addressFor = (/** @type {string} */ value) => {
    const place = currentPlace();
    place.set(facet, value);
    ["group", "offset"].forEach((key) => place.delete(key));
    return `#${place}`;
  };
  return html("div.groups", {}, table([`By ${facetWords(facet)}`, "#Series", "#Alerts", "#Critical", "Rules"], groups.map(({ value, members, series }) => [
    html("a", { href: addressFor(value) }, nameOf(value)), count(series), count(members.length),
    count(members.filter((alert) => facets.severity(alert) === "critical").length), valuesOf(members, "rule").map(words).join(", "),
  ])));
}

/** @param {Alert[]} alerts the newest first */
export function historyPage(alerts) {
  const place = currentPlace();
  const sought = (place.get("q") ?? "").toLowerCase().split(/\s+/);
  const chosen = Object.keys(facets).filter((facet) => place.has(facet));
  const matched = alerts.filter((alert) => chosen.every((facet) => facets[facet](alert) === place.get(facet)) &&
    sought.every((word) => `${alert.series} ${alert.message}`.toLowerCase().includes(word)));
  const group = Object.keys(facets).find((facet) => facet === place.get("group"));
  const groups = group ? groupsOf(matched, group) : [];
  const total = group ? groups.length : matched.length;
  const offset = currentOffset() < total ? currentOffset() : 0;
  const filter = (/** @type {string} */ facet) => {
    const values = new Set([...place.getAll(facet), ...valuesOf(alerts, facet)]);
    return menu(facetWords(facet), [["", `Any ${facetWords(facet)}`], ...[...values].sort().map((value) => [value, value])],
      place.get(facet) ?? "", (value) => choose({ [facet]: value }));
  };
  return card("History", html("span.muted", {}, `${count(matched.length)} of the latest ${plural(alerts.length, "alert")}`),
    html("div.controls.filters", {}, searchBox("Search alerts"), [...new Set(["severity", "rule", "watch", ...chosen])].map(filter),
      menu("Grouping", [["", "Not grouped"], ...Object.keys(facets).map((facet) => [facet, `By ${facetWords(facet)}`])], group ?? "", (by) => choose({ group: by }))),
    html("div.past", {}, total === 0 && alerts.length > 0 ? html("p.empty", {}, "No alert matches.")
      : group ? groupTable(groups.slice(offset, offset + pageSize), group) : alertFeed(matched.slice(offset, offset + pageSize), true)),
    pager(offset, total));
}
