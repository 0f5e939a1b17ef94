// The address after #, which holds the page and all that was chosen on it.

import { daemon } from "./api.js";
import { html } from "./dom.js";
import { count } from "./format.js";

export const pageSize = 50;

export function currentPlace() {
  return new URLSearchParams(location.hash.slice(1));
}

/** Returns how many rows come before those shown. */
export function currentOffset() {
  return Math.max(Math.trunc(Number(currentPlace().get("offset"))) || 0, 0);
}

/** Changes some choices, and goes to the first rows unless told which. @param {Record<string, string | number>} change */
export function choose(change) {
  const place = currentPlace();
  for (const [key, value] of Object.entries({ offset: 0, ...change })) {
    if (value) place.set(key, String(value));
    else place.delete(key);
  }
  history.replaceState(null, "", `#${place}`);
  daemon.reload();
}

/** @param {Event} event */
export function typed(event) {
  return /** @type {HTMLInputElement} */ (event.target).value;
}

/** @param {string} label */
export function searchBox(label) {
  return html("input", {
    type: "search", placeholder: "Search", "aria-label": label, value: currentPlace().get("q") ?? "", autocomplete: "off", spellcheck: "false",
    input: (event) => choose({ q: typed(event) }),
  });
}

/** @param {string} label @param {string[][]} options a value and its words, each @param {string} chosen @param {(value: string) => void} set */
export function menu(label, options, chosen, set) {
  return html("select", { "aria-label": label, input: (event) => set(typed(event)) },
    options.map(([value, text]) => html("option", { value, selected: value === chosen }, text)));
}

/** @param {number} offset @param {number} total */
export function pager(offset, total) {
  return total > pageSize && html("nav.pager", {},
    html("span.muted", {}, `${count(offset + 1)} to ${count(Math.min(offset + pageSize, total))} of ${count(total)}`),
    html("button", { disabled: offset === 0, click: () => choose({ offset: Math.max(offset - pageSize, 0) }) }, "Previous"),
    html("button", { disabled: offset + pageSize >= total, click: () => choose({ offset: offset + pageSize }) }, "Next"));
}
