// Requests to the daemon, and whether it answers them.

/** What the pages share with the loop that loads them. trouble says why the daemon does not answer, or is "". */
export const daemon = { trouble: "", redraw() {}, reload() {} };

/** Not relative to the document, whose address may hold credentials, which fetch refuses. @param {string} path */
function locate(path) {
  return new URL(path, location.origin + location.pathname);
}

/** An answer that is no success. */
export class Refused extends Error {
  /** @param {number} status @param {string} [message] */
  constructor(status, message) {
    super(message ?? `status ${status}`);
    this.status = status;
  }
}

/** Returns an answer's JSON. @param {string} path @param {RequestInit} options */
export async function request(path, options = {}) {
  const response = await fetch(locate(path), options);
  if (response.ok) return response.json();
  throw new Refused(response.status, (await response.json().catch(() => ({}))).error);
}

/** Returns why a request failed. @param {unknown} error */
export function whyFailed(error) {
  return error instanceof TypeError ? "no connection" : error instanceof Error ? error.message : String(error);
}

/** Returns the attributes of a button that needs the daemon. @param {() => void} click @returns {Attributes} */
export function action(click) {
  return daemon.trouble ? { disabled: true, title: "The daemon does not answer." } : { click };
}
