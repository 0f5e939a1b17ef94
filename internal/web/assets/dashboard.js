// The live dashboard. It asks the daemon for what is on screen, and only while it
// is on screen, so an unwatched daemon does no work for it.

import { daemon, Refused, request, whyFailed } from "./api.js";
import { show } from "./chart.js";
import { html } from "./dom.js";
import { moment, plural } from "./format.js";
import { incidentControls, incidentsCard } from "./incidents.js";
import { defaultSort, overviewPage } from "./overview.js";
import { badge, card, masthead, nameOf, zoneButton } from "./parts.js";
import { historyPage } from "./past.js";
import { choose, currentOffset, currentPlace, pageSize } from "./place.js";
import { relearnControl } from "./relearn.js";
import { seriesPage } from "./series.js";

const pollMillis = 1000;
const patienceMillis = 15000;
/** An alert's samples are large, and only gain a few after it, so they are loaded this seldom. */
const evidenceMillis = 10000;
const rateSeconds = 5;
/** The most that the API gives, which is more than one daemon keeps. */
const allAlerts = 1000;

/** The statuses of the last few seconds, the oldest first. @type {Status[]} */
let statuses = [];
/** The page that was last loaded, and its name. @type {{name: string, draw: () => Child}} */
let page = { name: "", draw: () => null };
/** The address of the front page, with its search and order. */
let front = "#";
let round = new AbortController();
let timer = 0;
let hasRun = false;

/**
 * Returns a function that gives null for one status, and throws any other error again.
 * @param {number} status
 */
function nullFor(status) {
  return (/** @type {unknown} */ error) => {
    if (error instanceof Refused && error.status === status) return null;
    throw error;
  };
}

/**
 * Returns null while the daemon has yet to read its state. One that has run and is now
 * stopping has let go of its series, which must not pass for calm, so that is an error.
 * @param {"incidents" | "silences"} what @param {AbortSignal} signal
 */
async function loadOpen(what, signal) {
  const asked = request(`api/v1/${what}`, { signal });
  const answer = await (hasRun ? asked : asked.catch(nullFor(503)));
  hasRun ||= answer !== null;
  return answer && (answer[what] ?? []);
}

/** @param {AbortSignal} signal @param {Status} status @returns {Promise<() => Child>} */
async function loadOverview(signal, status) {
  const place = currentPlace();
  front = `#${place}`;
  const asked = new URLSearchParams({ name: place.get("q") ?? "", sort: place.get("sort") ?? defaultSort, offset: String(currentOffset()), limit: String(pageSize) });
  const [list, { alerts }, silences] = await Promise.all([
    request(`rows?${asked}`, { signal }).catch(nullFor(400)), request(`feed?limit=${pageSize}`, { signal }),
    loadOpen("silences", signal),
  ]);
  const incidents = await loadOpen("incidents", signal); // last, to show that the daemon still ran
  if (!list) choose({ sort: "" }); // the address has an order that there is not
  else if (currentOffset() > 0 && list.series.length === 0) choose({}); // the series of this page have gone
  signal.throwIfAborted();
  const earlier = statuses[0];
  return () => overviewPage({ list, alerts, incidents, silences: silences ?? [], status, earlier });
}

/** @param {AbortSignal} signal @returns {Promise<() => Child>} */
async function loadHistory(signal) {
  const { alerts } = await request(`feed?limit=${allAlerts}`, { signal });
  return () => historyPage(alerts);
}

/** The samples that were last loaded. @type {{alert: string, at: number, evidence: Evidence | null}} */
let behind = { alert: "", at: 0, evidence: null };

/** @param {Series} of @param {string} alert @param {AbortSignal} signal */
async function loadEvidence({ watch, series }, alert, signal) {
  if (behind.alert !== alert || !behind.evidence || performance.now() - behind.at > evidenceMillis) {
    const evidence = await request(`evidence?${new URLSearchParams({ watch, series, alert })}`, { signal }).catch(nullFor(404)).catch(nullFor(500));
    behind = { alert, at: performance.now(), evidence };
  }
  return behind.evidence;
}

/** @param {AbortSignal} signal @param {URLSearchParams} place @returns {Promise<() => Child>} */
async function loadSeries(signal, place) {
  const name = place.get("series") ?? "";
  /** @type {[Series | null, Incident[] | null]} */
  const [series, all] = await Promise.all([request(`plots?${place}`, { signal }).catch(nullFor(404)), loadOpen("incidents", signal)]);
  const open = (all ?? []).filter((one) => one.watch === place.get("watch") && (one.axes ?? [one.series]).includes(name));
  if (!series) {
    return () => [open.length > 0 && incidentsCard("Incidents", open),
      card("No such series", null, html("p.empty", {}, "The daemon has no series ", html("strong", {}, nameOf(name)),
        ". It may have expired, or be on a member of the cluster that does not answer. It will appear here if it comes."))];
  }
  const alert = place.get("alert") ?? series.cause?.id;
  const evidence = alert ? await loadEvidence(series, alert, signal) : null;
  if (alert && evidence) series.evidence = { [alert]: evidence };
  const download = (/** @type {string} */ text, /** @type {string[]} */ ...path) =>
    html("a", { href: `api/v1/${path.map(encodeURIComponent).join("/")}`, download: "" }, text);
  return () => seriesPage(series, `watch ${series.watch}`, draw, (headline) => {
    const own = headline && open.find((one) => one.id === (headline.incident ?? headline.id) || one.alert === headline.id);
    const others = open.filter((one) => one !== own);
    return {
      relearn: series.learns && (series.elsewhere
        ? html("p.hint", {}, "Another member has this series. To reset its baseline, run ", html("code", {}, "ouwatch relearn"), ".") : relearnControl(series)),
      controls: own && incidentControls(own),
      downloads: alert && [download("Download as CSV", "alerts", alert, "samples"), evidence?.healthy && download("Download the healthy ones", "healthy", series.watch, name)],
      cards: others.length > 0 && incidentsCard(own ? "Other incidents" : "Incidents", others),
    };
  });
}

/** Returns what tells the address's page from the others, whatever is chosen on it. */
function pageName() {
  const place = currentPlace();
  return place.has("series") ? `${place.get("series")} · ${place.get("watch")}` : place.get("page") === "history" ? "History" : "";
}

/** Returns what is wrong with the daemon itself. @param {Status | undefined} status */
function notices(status) {
  if (daemon.trouble) return [`The daemon does not answer (${daemon.trouble}). These are the last numbers that it gave, and its buttons are off.`];
  if (!status) return [];
  const { reason, receivers, reload } = status;
  return [
    reason && `Not ready: ${reason}.`,
    ...(receivers ?? []).filter(({ state }) => state === "failing").map(({ name, since, queued, error }) =>
      `The receiver ${name} is failing${since ? ` since ${moment(Date.parse(since))}` : ""}, with ${plural(queued, "alert")} waiting: ${error}`),
    reload.error && `The config was refused at ${moment(Date.parse(reload.time))}, and the old one stays in force: ${reload.error}`,
  ].filter(Boolean);
}

function draw() {
  const name = pageName();
  const loaded = page.name === name && statuses.length > 0;
  if (!loaded && !daemon.trouble) return;
  document.title = name ? `${name} · ouwatch` : "ouwatch";
  show([
    masthead(name ? html("a.back", { href: front }, "← All series") : html("a", { href: "#page=history" }, "History"),
      [zoneButton(draw), html("span", { role: "status" }, badge(daemon.trouble ? "reconnecting" : "live"))]),
    html("div", {}, notices(statuses.at(-1)).map((text) => html("div.notice", {}, text))),
    html(`main.${daemon.trouble ? "stale" : ""}`, {}, loaded ? page.draw()
      : card("This page cannot be loaded", null, html("p.empty", {}, "The daemon does not answer. The page will appear once it does."))),
  ]);
}

/** Starts a round of loading and drawing, in place of any that is under way. */
async function poll() {
  clearTimeout(timer);
  round.abort();
  if (document.hidden && statuses.length > 0) return;
  const { signal: replaced } = (round = new AbortController());
  const signal = AbortSignal.any([replaced, AbortSignal.timeout(patienceMillis)]);
  const started = performance.now();
  try {
    /** @type {Status} */
    const status = await request("api/v1/status", { signal });
    const age = (/** @type {Status} */ s) => status.uptime_seconds - s.uptime_seconds; // negative after a restart
    statuses = [...statuses.filter((s, i) => age(s) >= 0 && (age(s) < rateSeconds || i === statuses.length - 1)), status];
    const [place, name] = [currentPlace(), pageName()];
    page = { name, draw: await (place.has("series") ? loadSeries(signal, place) : name ? loadHistory(signal) : loadOverview(signal, status)) };
    daemon.trouble = "";
  } catch (error) {
    if (replaced.aborted) return;
    daemon.trouble = whyFailed(error);
  }
  // A daemon that is slow to answer is busy: ask it less often.
  const took = daemon.trouble || statuses.length < 2 ? 0 : performance.now() - started;
  timer = setTimeout(poll, Math.max(pollMillis, 3 * took));
  draw();
}

Object.assign(daemon, { redraw: draw, reload: poll });
addEventListener("hashchange", () => {
  if (daemon.trouble) draw();
  poll().then(() => scrollTo(0, 0));
});
document.addEventListener("visibilitychange", poll);
poll();
