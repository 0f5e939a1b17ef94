// The open incidents and the silences, with the buttons that act on them.

import { gist } from "./alerts.js";
import { action, daemon, request, whyFailed } from "./api.js";
import { html } from "./dom.js";
import { count, moment, number, words } from "./format.js";
import { addressOf, badge, card, nameOf } from "./parts.js";
import { menu, typed } from "./place.js";

/** So many incidents show at first, which leaves the series in sight. */
const firstIncidents = 6;
const silenceLengths = [["1h", "1 hour"], ["2h", "2 hours"], ["8h", "8 hours"], ["24h", "1 day"], ["168h", "1 week"]];

let showsAll = false;
/** The silence that is being written, and for which incident. */
let draft = { of: "", for: "2h", reason: "" };
/** The latest request that failed, and for which incident or silence. */
let failure = { of: "", why: "" };

/** @param {string} of @param {string} path @param {RequestInit} options */
async function decide(of, path, options) {
  try {
    await request(`api/v1/${path}`, options);
    failure = { of: "", why: "" };
    if (draft.of === of) draft.of = "";
  } catch (error) {
    failure = { of, why: whyFailed(error) };
  }
  daemon.reload();
}

/** @param {string} of */
function failureNote(of) {
  return failure.of === of && html("span.failure", { role: "alert" }, `That failed: ${failure.why}.`);
}

/** @param {Incident} incident */
function silenceForm({ id, watch, series }) {
  const pattern = series.replace(/[*?\\]/g, "\\$&");
  const send = () => decide(id, "silences", { method: "POST", body: JSON.stringify({ watch, pattern, for: draft.for, reason: draft.reason }) });
  return html("div.controls.silencing", {},
    html("span", {}, "Deliver no alert of ", nameOf(series), " for"),
    menu("Length of the silence", silenceLengths, draft.for, (length) => (draft.for = length)),
    html("input", { placeholder: "Reason", "aria-label": "Reason", value: draft.reason, input: (event) => (draft.reason = typed(event)) }),
    html("button.confirm", action(send), "Silence"));
}

/** @param {Incident} incident */
export function incidentControls(incident) {
  const { id, acked, silenced } = incident;
  const drafting = draft.of === id;
  const toggle = () => {
    draft = { of: drafting ? "" : id, for: draft.for, reason: "" };
    daemon.redraw();
  };
  const acknowledge = () => decide(id, `incidents/${encodeURIComponent(id)}/ack`, { method: "POST" });
  return [
    html("div.controls", {},
      // It stays a button that can hold the focus.
      html("button.ack", acked ? { "aria-disabled": "true" } : action(acknowledge), acked ? "Acknowledged" : "Acknowledge"),
      html("button.silence", { ...action(toggle), "aria-expanded": String(drafting) }, drafting ? "Cancel" : "Silence…"),
      silenced && badge("silenced"), failureNote(id)),
    drafting && silenceForm(incident),
  ];
}

/** @param {Incident} incident */
function incidentItem(incident) {
  const { id, watch, series, axes, rule, severity, size, since, message, alert, acked, silenced } = incident;
  const worst = axes?.findLast((axis) => message.startsWith(axis)) ?? axes?.[0] ?? series;
  return html(`li.entry.incident.${severity}.${acked || silenced ? "handled" : ""}`, { "data-key": id },
    html("div", {},
      html("a.name", { href: `${addressOf({ watch, series: worst })}&${new URLSearchParams({ alert })}` }, nameOf(series)),
      html("span.rule", {}, `${words(rule)}, ${severity}`),
      html("span.muted", {}, [
        size && `${number(size, 2)} times its threshold`, axes && `${axes.length} axes`, `watch ${watch}`, `opened ${moment(Date.parse(since))}`,
      ].filter(Boolean).join(" · "))),
    html("p", {}, gist(incident)),
    incidentControls(incident));
}

/** @param {string} title @param {Incident[]} incidents the worst first */
export function incidentsCard(title, incidents) {
  const toggle = () => {
    showsAll = !showsAll;
    daemon.redraw();
  };
  const waiting = incidents.filter((one) => !one.acked && !one.silenced).length;
  const unseen = incidents.slice(firstIncidents).filter((one) => !one.acked && !one.silenced).length;
  return card(title, html("span.muted", {}, incidents.length > 0 ? `${count(incidents.length)} open, ${count(waiting)} waiting for someone; the worst first` : "None is open."),
    incidents.length > 0 && html("ol.incidents", {}, incidents.slice(0, showsAll ? undefined : firstIncidents).map(incidentItem)),
    incidents.length > firstIncidents && html("button", { click: toggle },
      showsAll ? "Show only the worst" : `Show ${count(incidents.length - firstIncidents)} more, ${count(unseen)} of them waiting`));
}

/** @param {Silence[]} silences */
export function silencesCard(silences) {
  return silences.length > 0 && card("Silences", null, html("ul.silences", {}, silences.map(({ id, watch, pattern, until, reason }) =>
    html("li.controls", { "data-key": id },
      html("strong", {}, nameOf(pattern)), html("span.muted", {}, `watch ${watch} · until ${moment(Date.parse(until))}`), nameOf(reason),
      html("button", action(() => decide(id, `silences/${encodeURIComponent(id)}`, { method: "DELETE" })), "End"), failureNote(id)))));
}
