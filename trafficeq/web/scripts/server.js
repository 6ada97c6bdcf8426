// Requests to the server, and what they answer.

/** @import { MapData } from "pages/map-data.js" */

/** @typedef {Record<string, any>} Change an action of a scenario */
/** @typedef {{label: string, path: (string | number)[], value: string | number | boolean}} Setting */
/** @typedef {{words: string, note: string, place: {links: string[], nodes: string[]}, settings: Setting[]}} Row */

/**
 * @typedef {object} Scheme
 * @property {string} id
 * @property {number} revision
 * @property {string} name
 * @property {string} description
 * @property {number} version
 * @property {Change[]} changes
 * @property {Row[]} rows one for each change
 * @property {boolean} canUndo
 * @property {boolean} canRedo
 * @property {string} file
 * @property {boolean} hasUnsavedWork
 * @property {string} trouble
 */

/**
 * @typedef {object} Answer
 * @property {string} alert
 * @property {string} headline
 * @property {string} findings
 * @property {{id: string, road: string, between: string, change: string}[]} roads
 * @property {string[]} warnings
 * @property {boolean} hasJunctions
 * @property {{caption: string, view: string, shape: string, legend: string, data: Partial<MapData>}} map
 */

export const token = new URLSearchParams(location.search).get("token") ?? "";

/** The server will not do this, and says why. */
export class Refusal extends Error {}

/** The server cannot be reached, so it is worth asking again later. */
export class Outage extends Error {}

/**
 * @param {string} route
 * @param {object} message
 * @returns {Promise<any>}
 */
export async function ask(route, message, keepalive = false) {
  const request = { method: "POST", headers: { "X-Token": token }, body: JSON.stringify(message), keepalive };
  /** @returns {never} */
  const lost = () => {
    throw new Outage("trafficeq does not answer. Your work is kept. If it has stopped, run `trafficeq serve` again.");
  };
  const response = await fetch(`/api/${route}`, request).catch(lost);
  if (response.status === 403) {
    throw new Outage(
      "trafficeq was started again, at a new address. Open the one that it printed: your work is there.",
    );
  }
  if (response.status >= 500) throw new Refusal("trafficeq met a fault of its own. Its terminal has the details.");
  if (!response.ok) throw new Refusal(await response.text().catch(lost));
  const reply = await response.json().catch(lost);
  if (reply.refused) throw new Refusal(reply.refused);
  return reply;
}

/**
 * Starts a job and waits for its result. That is null if a later job took its place.
 * @param {object} message
 * @param {(words: string) => void} onProgress
 * @param {(map: Answer["map"]) => void} onProvisional
 * @returns {Promise<any>}
 */
export async function runJob(message, onProgress, onProvisional = () => {}) {
  let reply = await ask("job", message);
  while (reply.job) {
    onProgress(reply.progress);
    if (reply.provisional) onProvisional(reply.provisional);
    reply = await ask("job", { kind: "wait", job: reply.job });
  }
  return reply.replaced ? null : reply;
}
