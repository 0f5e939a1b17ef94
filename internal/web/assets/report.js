// A report: the dashboard's pages, drawn from data in the file itself.

import { show } from "./chart.js";
import { html } from "./dom.js";
import { count, plural, recordingMillis } from "./format.js";
import { seriesTable } from "./list.js";
import { card, masthead, zoneButton } from "./parts.js";
import { seriesPage } from "./series.js";

/** @type {ReportData} */
const report = JSON.parse(document.getElementById("report")?.textContent ?? "");

function drawReport() {
  const { series, total } = report;
  const wanted = new URLSearchParams(location.hash.slice(1)).get("series");
  const chosen = series.find((s) => s.series === wanted) ?? series[0];
  const extent = series.length < total ? `the ${series.length} of ${count(total)} that matter most; choose one to plot` : "choose one to plot";
  show([
    masthead(html("span.muted", {}, `report on ${report.title}`), Date.parse(chosen?.time ?? "") > recordingMillis && zoneButton(drawReport)),
    html("main", {},
      total > 1 && card("Series", html("span.muted", {}, extent), seriesTable(series, { chosen })),
      chosen && seriesPage(chosen, `${plural(chosen.window.seq.at(-1) ?? 0, "sample")} in all`, drawReport),
      html("footer.muted", {}, html("p", {}, `Made by ouwatch ${report.version} with `, html("code", {}, report.command)), report.notes?.map((note) => html("p", {}, note)))),
  ]);
}

addEventListener("hashchange", () => {
  drawReport();
  document.querySelector(".summary")?.scrollIntoView();
});
drawReport();
