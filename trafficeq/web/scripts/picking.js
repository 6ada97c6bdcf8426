// What the cards share: asking about a place, and points that are drawn on the map.

import { map, start } from "editor/parts.js";
import { ask } from "editor/server.js";
import { session } from "editor/session.js";
import { clearRefusal, showFailure, showTrouble } from "editor/status.js";
import { INK } from "pages/painter.js";

/** @import { Point } from "pages/map-data.js" */
/** @import { Match } from "pages/matches.js" */
/** @import { Painter } from "pages/painter.js" */

/**
 * What a click on the map does.
 * @typedef {object} Tool
 * @property {string} hint shown while its card is not
 * @property {(link: number, point: Point) => unknown} click
 * @property {(match: Match) => unknown} find
 * @property {() => void} reset
 * @property {() => unknown} [refresh] after a new answer
 * @property {(painter: Painter) => void} [draw]
 */

const REACH = 30; // pixels, to the node that a click means
const SKETCH = "#6b3fa0";
const PLACING = start.toModel ?? { origin: [0, 0], step: [1, 1] };
let picks = 0;

/** So that a late reply cannot undo a later pick. */
export function forgetPick() {
  picks++;
}

/**
 * About a place, in the answer that is shown. Resolves to null if there is nothing to show.
 * @param {object} message
 * @param {() => unknown} again
 * @returns {Promise<any>}
 */
export async function askAbout(message, again) {
  const pick = ++picks;
  try {
    const reply = await ask("card", { ...session.shown, ...message });
    return pick === picks ? reply : null;
  } catch (error) {
    if (pick !== picks) return null;
    showFailure(error, "", () => {
      showTrouble("");
      again();
    });
    return null;
  }
}

/**
 * The id of the nearest node on the roads, or "". A junction goes before a mere bend.
 * @param {Point} point
 */
export function nodeNear(point) {
  const { scene, streets } = map;
  const junction = scene.nodeAt(
    point,
    REACH / 2,
    (node) => !scene.centroids.has(node) && streets.neighbours(node).size !== 2,
  );
  const node = junction >= 0 ? junction : scene.nodeAt(point, REACH, (each) => !scene.centroids.has(each));
  clearRefusal();
  return scene.data.nodeId[node] ?? "";
}

/**
 * The node that was found, or the end of the road that was.
 * @param {Match} match
 */
export function nodeOf({ nodes, links }) {
  const { nodeId, head } = map.scene.data;
  return nodeId[nodes[0] ?? head[links[links.length - 1]]];
}

/**
 * On the map's grid, or null.
 * @param {string} id
 * @returns {Point | null}
 */
export function placeOfNode(id) {
  const [node, { places }] = [map.streets.node(id), map.scene.data];
  return node < 0 ? null : [places[2 * node], places[2 * node + 1]];
}

/**
 * From the map's grid to the model's coordinates, with no more digits than the grid has.
 * @param {Point} point
 */
export function inModel(point) {
  const { origin, step } = PLACING;
  return point.map((value, k) => {
    const decimals = Math.max(0, Math.min(12, -Math.floor(Math.log10(Math.abs(step[k])))));
    return Number((origin[k] + value * step[k]).toFixed(decimals));
  });
}

/**
 * @param {number[]} place in the model's coordinates
 * @returns {Point}
 */
export function onGrid([x, y]) {
  const { origin, step } = PLACING;
  return [(x - origin[0]) / step[0], (y - origin[1]) / step[1]];
}

/**
 * @param {Painter} painter
 * @param {Point[]} points on the grid
 * @param {boolean} isClosed
 */
export function drawSketch(painter, points, isClosed) {
  const { pen, scene } = painter;
  painter.trace([points.flat()]);
  if (isClosed) {
    pen.closePath();
    Object.assign(pen, { fillStyle: `${SKETCH}22` }).fill();
  }
  Object.assign(pen, { strokeStyle: SKETCH, lineWidth: 3 }).stroke();
  for (const point of points) painter.ring(scene.toScreen(...point), 3, 4, SKETCH);
}

/**
 * @param {Painter} painter
 * @param {Point} point on the screen
 * @param {string} words
 */
export function drawTag({ pen }, [x, y], words) {
  if (!words) return;
  pen.font = "bold 12px sans-serif";
  const half = pen.measureText(words).width / 2 + 5;
  Object.assign(pen, { fillStyle: INK }).fillRect(x - half, y - 38, 2 * half, 19);
  Object.assign(pen, { fillStyle: "white" }).fillText(words, x, y - 28);
}
