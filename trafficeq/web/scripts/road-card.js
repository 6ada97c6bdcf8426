// A stretch of road: its traffic, and what can be done to it.

import { button, byId, field, map, onSubmit } from "editor/parts.js";
import { askAbout, drawTag, forgetPick } from "editor/picking.js";
import { session } from "editor/session.js";
import { element, part } from "pages/dom.js";

/** @import { Tool } from "editor/picking.js" */

/**
 * @typedef {object} Direction
 * @property {string} link
 * @property {string[]} stretch
 * @property {string} tollLink
 * @property {string} end
 * @property {string} towards
 * @property {boolean} isClosed
 * @property {string} figures
 */

/**
 * @typedef {object} Road
 * @property {string} name
 * @property {string} between
 * @property {string} length
 * @property {boolean} isConnector
 * @property {number | null} capacity
 * @property {number | null} free_speed
 * @property {number | null} free_flow_time
 * @property {number} stretchToll
 * @property {Direction[]} directions the one that was picked, and any other
 */

const card = byId("road");
const which = part(byId("both"), "select", HTMLSelectElement);
/** @type {Road | null} */
let road = null;

/** @param {string} link */
async function pick(link, isNew = true) {
  /** @type {Road | null} */
  const found = await askAbout({ kind: "road", link }, () => pick(link));
  if (!found) return;
  road = found;
  showFacts(found);
  showAccess(found);
  showSettings(found, isNew);
  markChosen();
  card.hidden = false;
  if (!isNew) return;
  card.scrollIntoView({ block: "nearest" });
  if (session.view.view === "users") session.show("change");
}

/** @param {Road} road */
function showFacts({ name, between, length, isConnector, directions }) {
  const facts = [[between, length].filter(Boolean).join(", ")];
  if (isConnector) facts.push("It is a zone's connector, and no real road");
  else if (directions.length < 2) facts.push("It is one-way, so pick any other carriageway by itself");
  part(card, "h2", HTMLElement).textContent = name;
  part(card, ".where", HTMLElement).textContent = `${facts.join(". ")}.`;
  const ways = directions.map((each) =>
    element("li", {}, element("b", {}, `To ${each.towards}: `), `${each.figures}.`),
  );
  part(card, ".ways", HTMLElement).replaceChildren(...ways);
}

/** @param {Road} road */
function showAccess({ directions }) {
  const links = directions.flatMap((each) => each.stretch);
  const closed = directions.filter((each) => each.isClosed);
  const oneWay = directions.map((own, k) => {
    const other = directions[1 - k];
    const act = () => session.add({ action: "close", links: other.stretch, one_direction: true });
    return other && button(`One-way to ${own.towards}`, act, { disabled: other.isClosed && !own.isClosed });
  });
  const hadFocus = byId("access").contains(document.activeElement);
  byId("access").replaceChildren(
    button("Close it", () => session.add({ action: "close", links }), {
      disabled: closed.length === directions.length,
    }),
    button("Open it", () => session.add({ action: "set", links, values: { closed: false } }), {
      hidden: !closed.length,
    }),
    ...oneWay.filter(Boolean),
  );
  if (hadFocus) card.focus({ preventScroll: true });
}

/**
 * @param {Road} road
 * @param {boolean} isNew
 */
function showSettings({ capacity, free_speed, free_flow_time, stretchToll, directions }, isNew) {
  /** @type {Record<string, number | null>} */
  const values = {
    capacity,
    free_speed,
    free_flow_time: free_speed === null ? free_flow_time : null,
    toll: stretchToll,
  };
  for (const form of card.querySelectorAll("form")) {
    const value = values[form.dataset.set ?? ""];
    form.hidden = value === null;
    if (value === null) continue;
    if (isNew || !form.contains(document.activeElement)) field(form, "value").value = `${Number(value.toPrecision(6))}`;
  }
  const chosen = isNew ? 0 : which.selectedIndex;
  which.replaceChildren(
    new Option("both directions"),
    ...directions.map((each) => new Option(`only to ${each.towards}`)),
  );
  which.selectedIndex = Math.min(chosen, which.length - 1);
  byId("both").hidden = directions.length < 2;
}

function chosen() {
  return road?.directions.filter((_, k) => [0, k + 1].includes(which.selectedIndex)) ?? [];
}

/** @param {(direction: Direction) => string | string[]} links */
function choice(links) {
  return { links: chosen().flatMap(links), ...(which.selectedIndex > 0 && { one_direction: true }) };
}

function markChosen() {
  map.mark(
    chosen().flatMap((each) => each.stretch),
    [],
  );
}

which.onchange = markChosen;
for (const each of card.querySelectorAll("button")) {
  const barred = each.dataset.bar;
  if (barred) each.onclick = () => session.add({ action: "bar", ...choice((way) => way.stretch), classes: [barred] });
}
for (const form of card.querySelectorAll("form")) {
  const name = form.dataset.set ?? "";
  /** @param {Direction} way */
  const links = (way) => ({ toll: way.tollLink, free_flow_time: way.link })[name] ?? way.stretch;
  onSubmit(form, () =>
    session.add({ action: "set", ...choice(links), values: { [name]: field(form, "value").valueAsNumber } }),
  );
}
byId("users").onclick = () =>
  session.show(
    "users",
    chosen().map((each) => each.link),
  );

export function endOfRoad() {
  return chosen()[0]?.end ?? "";
}

/** @type {Tool} */
export const roadTool = {
  hint: "Click a road to close it, widen it, toll it, or see who uses it.",
  click: (link) => (link < 0 ? roadTool.reset() : pick(map.scene.data.id[link])),
  async find({ link }) {
    await pick(map.scene.data.id[link]);
    card.focus({ preventScroll: true });
  },
  reset() {
    forgetPick();
    road = null;
    card.hidden = true;
    map.mark([], []);
    if (session.view.view === "users") session.show("change");
  },
  refresh() {
    const link = road?.directions[0].link;
    if (link) return map.streets.link(link) < 0 ? roadTool.reset() : pick(link, false);
  },
  draw(painter) {
    const link = road ? map.streets.link(road.directions[0].link) : -1;
    if (!road || link < 0) return;
    const { x, y } = painter.scene.along(link, 0.5);
    drawTag(painter, [x, y], road.length);
  },
};
