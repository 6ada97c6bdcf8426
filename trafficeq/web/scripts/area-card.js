// An area, drawn corner by corner, whose roads can be slowed, barred, closed or charged for.

import { button, byId, field, freeName, map, onSubmit } from "editor/parts.js";
import { askAbout, drawSketch, forgetPick, inModel, onGrid } from "editor/picking.js";
import { session } from "editor/session.js";
import { clearRefusal } from "editor/status.js";
import { part } from "pages/dom.js";

/** @import { Tool } from "editor/picking.js" */
/** @import { Change } from "editor/server.js" */
/** @import { Point } from "pages/map-data.js" */

const SAME_CORNER = 8; // pixels
const card = byId("area");
const types = part(card, "select", HTMLSelectElement);
/** @type {Point[]} */
let corners = [];
let name = "";
/** @type {Change | null} one that a change has already, exactly as it has it */
let reused = null;

function area() {
  if (reused) return reused;
  const ring = [...corners, corners[0]].map(inModel);
  return { type: "Feature", properties: { name }, geometry: { type: "Polygon", coordinates: [ring] } };
}

/** @param {string} words */
function say(words) {
  part(card, ".where", HTMLElement).textContent = words;
}

async function show(marksRoads = true) {
  card.hidden = false;
  map.mark([], []);
  listDrawn();
  if (corners.length < 3) {
    forgetPick();
    byId("area-changes").hidden = true;
    return say("Click its corners on the map. A road is inside if both its ends are.");
  }
  /** @type {{words: string, links: string[], types: string[]} | null} */
  const found = await askAbout({ kind: "area", area: area() }, () => show());
  if (!found) return;
  const chosen = types.value;
  types.replaceChildren(new Option("all of them", ""), ...found.types.map((each) => new Option(`only ${each}`, each)));
  types.value = found.types.includes(chosen) ? chosen : "";
  byId("area-changes").hidden = false;
  say(found.words);
  if (marksRoads) map.mark(found.links, []); // but not over the answer to a change
}

function listDrawn() {
  const drawn = session.scheme.changes
    .map((each) => each.where?.area)
    .filter((each) => each?.properties?.name && each.geometry?.type === "Polygon");
  const byName = new Map(drawn.map((each) => [`${each.properties.name}`, each]));
  byName.delete(name);
  /** @param {Change} feature */
  const reuse = (feature) => redraw(feature.geometry.coordinates[0].slice(0, -1).map(onGrid), feature);
  byId("drawn-areas").replaceChildren(...[...byName].map(([own, each]) => button(`Pick ${own}`, () => reuse(each))));
}

/**
 * @param {Point[]} drawn
 * @param {Change | null} feature
 */
function redraw(drawn, feature = null) {
  [corners, reused] = [drawn, feature];
  name = `${feature?.properties.name ?? freeName("Area", session.scheme.changes)}`; // another shape is another area
  part(card, "h2", HTMLElement).textContent = name;
  clearRefusal();
  show();
}

function inside() {
  return { area: area(), ...(types.value && { type: types.value }) };
}

/**
 * @param {string} form
 * @param {(value: number) => object} change
 */
function onAmount(form, change) {
  const own = part(card, `[data-set=${form}]`, HTMLElement);
  onSubmit(own, () => session.add(change(field(own, "value").valueAsNumber)));
}

onAmount("limit", (free_speed) => ({ action: "limit", where: inside(), values: { free_speed } }));
onAmount("charge", (toll) => ({ action: "set", where: { area: area(), crossing: "inbound" }, values: { toll } }));
for (const each of card.querySelectorAll("button")) {
  const barred = each.dataset.bar;
  if (barred) each.onclick = () => session.add({ action: "bar", where: inside(), classes: [barred] });
}
byId("close-area").onclick = () => session.add({ action: "close", where: inside() });
byId("new-area").onclick = () => redraw([]);
part(card, "[data-back]", HTMLElement).onclick = () => redraw(corners.slice(0, -1));

/** @type {Tool} */
export const areaTool = {
  hint: "",
  click(_, [x, y]) {
    const apart = corners.map((each) => map.scene.toScreen(...each)).map(([u, v]) => Math.hypot(u - x, v - y));
    if (Math.min(...apart) > SAME_CORNER) redraw([...corners, map.scene.toGrid([x, y])]);
  },
  find() {},
  reset() {
    forgetPick();
    [corners, card.hidden] = [[], true];
    map.mark([], []);
  },
  refresh: () => (corners.length ? show(false) : redraw([])),
  draw: (painter) => drawSketch(painter, corners, corners.length > 2),
};
