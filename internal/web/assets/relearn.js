// The button that has a series learn its baseline again, as after a repair.

import { action, daemon, request, whyFailed } from "./api.js";
import { html } from "./dom.js";
import { moment } from "./format.js";
import { nameOf } from "./parts.js";

/** @typedef {{name: string, series: string[]}} Choice a name to send, and all that it would forget */

/** What is on offer or has happened, and for which series. @type {{of: string, choices: Choice[], outcome: string}} */
let relearning = { of: "", choices: [], outcome: "" };

/** @param {Series} series */
export function relearnControl({ watch, series }) {
  const of = `${watch} ${series}`;
  if (relearning.of !== of) relearning = { of, choices: [], outcome: "" };
  const go = (/** @type {Choice[]} */ choices, outcome = "") => {
    relearning = { of, choices, outcome };
    daemon.redraw();
  };
  const fail = (/** @type {unknown} */ error) => go([], `That failed: ${whyFailed(error)}.`);
  const path = (/** @type {string} */ name) => `api/v1/relearn/${encodeURIComponent(watch)}/${encodeURIComponent(name)}`;
  const offer = async () => {
    const own = await request(path(series));
    const all = own.sensor === series ? own : await request(path(own.sensor));
    go([{ name: series, series: own.series }, ...(all.series.length > own.series.length ? [{ name: own.sensor, series: all.series }] : [])]);
  };
  const order = (/** @type {string} */ name) => {
    go([], "Waiting for the daemon…");
    request(path(name), { method: "POST" }).then((done) => go([], `Forgot the baseline of ${done.series.join(", ")} at ${moment(Date.now())}.`), fail);
  };
  return html("div.relearn", {}, relearning.choices.length > 0
    ? [
      html("span", {}, "What comes next will be taken for healthy, and open incidents end. This cannot be undone."),
      relearning.choices.map(({ name, series: names }) => html("div.controls.choice", {},
        html("button.confirm", action(() => order(name)), names.length > 1 ? `Forget these ${names.length}` : "Forget this one"),
        html("span", {}, names.map((one, i) => [i > 0 && ", ", nameOf(one)])))),
      html("button", { click: () => go([]) }, "Cancel"),
    ]
    : [
      html("button", action(() => offer().catch(fail)), "Learn again…"),
      html("span.muted", { role: "status" }, relearning.outcome || "after a repair, or a lasting change"),
    ]);
}
