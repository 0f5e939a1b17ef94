// Alerts as text, each with a link to its moment.

import { html } from "./dom.js";
import { when, words } from "./format.js";
import { addressOf, nameOf } from "./parts.js";

/** Receivers get the same address, from internal/incident/deliver/link.go. @param {Alert} alert */
export function momentOf(alert) {
  return `${addressOf(alert)}&${new URLSearchParams({ alert: alert.id, seq: String(alert.seq) })}`;
}

/** Returns the class that colours an alert. @param {Alert} alert */
export function toneOf({ state, severity }) {
  return state === "resolved" ? "resolved" : (severity ?? "warning");
}

/** Returns an alert's message without the series' name. @param {{message: string, series: string}} alert */
export function gist({ message, series }) {
  const name = [`${series}: `, `${series} `].find((start) => message.startsWith(start));
  return message.slice(name?.length ?? 0);
}

/** @param {Alert} alert */
export function ruleOf(alert) {
  const severity = toneOf(alert) === "critical" || toneOf(alert) === "info" ? `, ${alert.severity}` : "";
  return [
    html("span.rule", {}, words(alert.rule), alert.state !== "event" && ` ${alert.state}`, severity),
    alert.historical && html("span.badge", { title: "Raised by past data. No receiver got it." }, "historical"),
  ];
}

/** @param {string} tag @param {Alert} alert @param {boolean} named whether to name its series @param {Child} [controls] */
export function alertItem(tag, alert, named, controls) {
  return html(`${tag}.entry.${toneOf(alert)}`, { "data-key": alert.id },
    html("div", {},
      named && html("a.name", { href: momentOf(alert) }, nameOf(alert.series)),
      ruleOf(alert),
      html("a.moment", { href: momentOf(alert), title: "Show this moment" }, when(alert.time, alert.seq))),
    html("p", {}, gist(alert)), controls);
}

/** @param {Alert[]} alerts @param {boolean} named */
export function alertFeed(alerts, named) {
  if (alerts.length === 0) return html("p.empty", {}, "No alerts so far.");
  return html("ol.feed", {}, alerts.map((alert) => alertItem("li", alert, named)));
}
