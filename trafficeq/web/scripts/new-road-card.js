// A new road, drawn from one junction to another by any number of bends.

import { byId, field, freeName, map, onSubmit, start } from "editor/parts.js";
import { askAbout, drawSketch, drawTag, inModel, nodeNear, nodeOf, placeOfNode } from "editor/picking.js";
import { session } from "editor/session.js";
import { showTrouble } from "editor/status.js";
import { part } from "pages/dom.js";
import { distanceWords } from "pages/streets.js";

/** @import { Tool } from "editor/picking.js" */
/** @import { Point } from "pages/map-data.js" */

const SAME_CLICK = 5; // pixels
const form = byId("new-road");
const [from, to, openEnd] = [field(form, "from"), field(form, "to"), field(form, "open_end")];
/** @type {{point: Point, node: string}[]} after its start. The last is its end, if that has a node. */
let clicks = [];

function bends() {
  const last = clicks.at(-1);
  return start.toModel
    ? clicks.slice(0, last?.node && !openEnd.checked ? -1 : undefined).map(({ point }) => point)
    : [];
}

function lastNode() {
  return openEnd.checked ? "" : to.value;
}

function line() {
  return [placeOfNode(from.value), ...bends(), placeOfNode(lastNode())].filter((point) => point !== null);
}

function length() {
  const [points, { metres, inMiles }] = [line(), map.scene.data];
  const steps = points.slice(1).reduce((sum, [x, y], k) => sum + Math.hypot(x - points[k][0], y - points[k][1]), 0);
  return metres && steps ? distanceWords(steps * metres, inMiles) : "";
}

function show() {
  const bending = start.toModel ? "each bend, and then " : "";
  let words = "Click the junction where it starts.";
  if (from.value) words = `Click ${bending}the junction where it ends.`;
  if (from.value && to.value)
    words = `${length() && `It is ${length()} long. `}It ends at the last junction that you click, and meets no road on its way.`;
  if (from.value && openEnd.checked) words = "Click each bend, and then the point where it ends.";
  to.disabled = openEnd.checked;
  part(form, ".where", HTMLElement).textContent = words;
  form.hidden = false;
  map.mark([], [from.value, lastNode()]);
}

/**
 * @param {Point} point on the grid
 * @param {string} node
 */
function extend(point, node) {
  if (!from.value) from.value = node;
  else {
    clicks.push({ point, node: node === from.value ? "" : node });
    to.value = clicks[clicks.length - 1].node;
  }
  show();
}

async function add() {
  const between = bends().map(inModel);
  const ends = [];
  for (const { value } of openEnd.checked ? [from] : [from, to]) {
    const end = await askAbout({ kind: "node", node: value.trim() }, add);
    if (!end) return;
    ends.push(end);
  }
  const place = openEnd.checked ? between.pop() : undefined;
  if (openEnd.checked && !place) return showTrouble("Click the point on the map where the road ends.");
  const nodes = place ? [{ id: freeName("End", session.scheme.changes), x: place[0], y: place[1] }] : [];
  if (place) ends.push({ node: nodes[0].id, place });
  const speed = start.isMeasured ? "free_speed" : "free_flow_time";
  const link = {
    from: ends[0].node,
    to: ends[1].node,
    name: field(form, "road").value.trim(),
    capacity: field(form, "capacity").valueAsNumber,
    [speed]: field(form, speed).valueAsNumber,
    ...((start.isMeasured || between.length) && { geometry: [ends[0].place, ...between, ends[1].place] }),
  };
  const [both_directions, gives_way] = ["both", "gives_way"].map((name) => field(form, name).checked);
  if (await session.add({ action: "add", ...(place && { nodes }), links: [link], both_directions, gives_way })) return;
  newRoadTool.reset();
  show();
}

onSubmit(form, add);
for (const each of [from, to, openEnd]) each.addEventListener("input", show);
part(form, "[data-back]", HTMLElement).onclick = () => {
  if (!clicks.pop()) from.value = "";
  to.value = clicks.at(-1)?.node ?? "";
  show();
};

/** @type {Tool} */
export const newRoadTool = {
  hint: "",
  click(_, point) {
    const last = clicks.at(-1)?.point ?? placeOfNode(from.value);
    const [x, y] = last ? map.scene.toScreen(...last) : [Infinity, 0];
    if (Math.hypot(x - point[0], y - point[1]) > SAME_CLICK) extend(map.scene.toGrid(point), nodeNear(point));
  },
  find: (match) => extend(placeOfNode(nodeOf(match)) ?? [0, 0], nodeOf(match)),
  reset() {
    clicks = [];
    openEnd.checked = false;
    from.value = to.value = field(form, "road").value = "";
    form.hidden = true;
    map.mark([], []);
  },
  refresh: show,
  draw(painter) {
    const points = line();
    drawSketch(painter, points, false);
    if (points.length > 1) drawTag(painter, painter.scene.toScreen(...points[points.length - 1]), length());
  },
};
