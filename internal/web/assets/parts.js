// The pieces that several pages use.

import { html, svg } from "./dom.js";
import { clock, count, words } from "./format.js";

/** @param {Child} home @param {Child} aside */
export function masthead(home, aside) {
  const logo = svg("svg.logo", { viewBox: "0 0 32 32", "aria-hidden": "true" },
    svg("rect", { width: 32, height: 32, rx: 7 }), svg("path", { d: "M4 24C14 23 13 7 16 7S18 23 28 24" }));
  return html("header.masthead", {}, html("div", {}, html("a.brand", { href: "#" }, logo, "ouwatch"), home, html("span.aside", {}, aside)));
}

const zoneKey = "ouwatch.local";
try {
  clock.local = localStorage.getItem(zoneKey) === "true";
} catch { /* storage is turned off, so times start in UTC */ }

/** Switches between UTC and local times. @param {() => void} redraw */
export function zoneButton(redraw) {
  const click = () => {
    clock.local = !clock.local;
    redraw();
    try {
      localStorage.setItem(zoneKey, String(clock.local));
    } catch { /* the choice lasts as long as the page */ }
  };
  return html("button.zone.muted", { click, title: `Show ${clock.local ? "UTC" : "local times"}` }, clock.local ? "local time" : "UTC");
}

/** @param {Child} title @param {Child} aside @param {Child[]} content */
export function card(title, aside, ...content) {
  return html("section.card", { "data-key": typeof title === "string" && title }, html("header", {}, html("h2", {}, title), aside), content);
}

/** @param {string} name @param {string} value @param {string} note @param {string} tone */
export function tile(name, value, note, tone = "") {
  return html(`div.tile.${tone}`, {}, html("span.muted", {}, name), html("strong", {}, value), html("span.muted", {}, note));
}

/**
 * Returns a table that scrolls sideways if it must.
 * @param {string[]} headings a leading # marks a column of numbers
 * @param {Child[][]} rows
 */
export function table(headings, rows) {
  const kind = (/** @type {number} */ i) => (headings[i]?.startsWith("#") ? "number" : "");
  return html("div.scroll", {}, html("table", {},
    html("thead", {}, html("tr", {}, headings.map((heading, i) => html(`th.${kind(i)}`, {}, heading.replace(/^#/, ""))))),
    html("tbody", {}, rows.map((row) => html("tr", {}, row.map((cell, i) => html(`td.${kind(i)}`, {}, cell)))))));
}

/** Green is for what is known to be well, and never for a fit. @param {string} status */
export function badge(status) {
  /** @type {Record<string, string>} */
  const tones = { healthy: "good", live: "good", warning: "warn", not_subscribed: "warn", critical: "bad", reconnecting: "bad" };
  return html(`span.badge.${tones[status] ?? "plain"}`, {}, words(status));
}

/** Says how a series stands, the worst first. @param {Row} row */
export function standing({ model, status, health, fault, attention, leg, progress, warnings = [] }) {
  if (progress && !attention) {
    const { have, need } = progress;
    return html("span.warming", {}, html("progress", { value: have, max: need }),
      html("span.muted", {}, have < need ? `warming up, ${count(have)} of ${count(need)}` : "waiting for a hop"));
  }
  const states = [
    attention !== "input" && attention,
    health === "ok" ? !attention && "healthy" : health !== "warning" && health !== "critical" && health,
    !health && !leg && status !== "ok" && status,
    fault,
  ].filter((state) => typeof state === "string");
  if (states.length === 0 && !attention) states.push(health ?? (leg ? "leg" : model ? "fit_ok" : "ok"));
  return html("span.badges", {}, states.map(badge), warnings.map(({ code, message }) => html("span.badge.warn", { title: message }, words(code))));
}

/** A name may be in any script, and must not turn the text around it. @param {string} name */
export function nameOf(name) {
  return html("bdi", {}, name);
}

/** @param {{watch: string, series: string}} of */
export function addressOf({ watch, series }) {
  return `#${new URLSearchParams({ watch, series })}`;
}
