// A junction: its arms, turning flows, queues and levels, with its control, lanes and greens.

import { button, byId, field, map, onSubmit } from "editor/parts.js";
import { askAbout, forgetPick, nodeNear, nodeOf } from "editor/picking.js";
import { session } from "editor/session.js";
import { element, part } from "pages/dom.js";

/** @import { Tool } from "editor/picking.js" */
/** @typedef {{link: string, name: string, flow: string, isBanned: boolean, canChange: boolean}} Turn */
/** @typedef {{link: string, name: string, lanes: number | null, laneRows: string[][], turns: Turn[]}} Approach */
/** @typedef {{words: string, green: number, links: string[], turns: string[][]}} Stage */

/**
 * @typedef {object} Junction
 * @property {string} node
 * @property {string[]} nodes
 * @property {string} name
 * @property {string} state
 * @property {string} before
 * @property {string} control
 * @property {boolean} hasLinkWaits in the base, which a control takes the place of
 * @property {object} site what it keeps under any control
 * @property {string} chart
 * @property {Approach[]} approaches
 * @property {string[]} laneHeadings
 * @property {Record<string, [string, string]>} levelColours
 * @property {{cycle: number, stages: Stage[]} | null} timings
 */

const card = byId("junction");
const control = part(byId("control"), "select", HTMLSelectElement);
const timings = byId("timings");
/** @type {Junction | null} */
let junction = null;
let picked = "";

/** @param {string} node */
export async function pickJunction(node, isNew = true) {
  picked = node;
  card.ariaBusy = "true";
  if (isNew) map.mark([], [node]);
  if (card.hidden) byId("hint").textContent = "Working out its turning flows";
  /** @type {Junction | null} */
  const found = await askAbout({ kind: "junction", node }, () => pickJunction(node));
  if (picked !== node) return;
  byId("hint").textContent = junctionTool.hint;
  if (!found) return junctionTool.reset();
  const hadFocus = byId("approaches").contains(document.activeElement);
  junction = found;
  part(card, "h2", HTMLElement).textContent = found.name;
  part(card, ".where", HTMLElement).textContent = `${found.state} ${found.before}`;
  part(card, "img", HTMLImageElement).src = found.chart;
  control.value = found.control;
  showTimings(found);
  byId("approaches").replaceChildren(...found.approaches.map((each) => approach(each, found)));
  map.mark([], found.nodes);
  Object.assign(card, { hidden: false, ariaBusy: "false" });
  if (isNew) card.scrollIntoView();
  if (hadFocus) card.focus({ preventScroll: true });
}

/**
 * @param {Approach} own
 * @param {Junction} junction
 */
function approach(own, junction) {
  const heading = element("b", {}, `From ${own.name}`);
  const lanes = element("input", {
    type: "number",
    name: "value",
    min: "1",
    max: "12",
    required: true,
    value: `${own.lanes}`,
  });
  const form = element("form", {}, element("label", {}, heading, lanes), element("button", {}, "Set lanes"));
  // The arrows on the old lanes say nothing of the new ones.
  onSubmit(form, () =>
    session.add({ action: "set", links: [own.link], values: { lanes: lanes.valueAsNumber, turn_lanes: null } }),
  );
  const turns = element("div", { className: "buttons" }, ...own.turns.map((turn) => turnButton(own, turn, junction)));
  const parts = own.lanes === null ? [heading, turns] : [form, laneTable(own.laneRows, junction), turns];
  return element("div", { className: "approach" }, ...parts);
}

/**
 * @param {string[][]} rows
 * @param {Junction} junction
 */
function laneTable(rows, { laneHeadings, levelColours }) {
  /** @type {(words: string, column: number) => HTMLElement} */
  const cell = (words, column) => {
    const [background, color] = (column === laneHeadings.length - 1 && levelColours[words]) || [];
    const shown = element(background ? "b" : "span", { className: background ? "level" : "" }, words);
    Object.assign(shown.style, { background, color });
    return element("td", { className: column ? "number" : "" }, shown);
  };
  const headings = laneHeadings.map((each, column) => element("th", { className: column ? "number" : "" }, each));
  const body = rows.map((row) => element("tr", {}, ...row.map(cell)));
  return element("table", {}, element("thead", {}, element("tr", {}, ...headings)), element("tbody", {}, ...body));
}

/**
 * @param {Approach} from
 * @param {Turn} turn
 * @param {Junction} junction
 */
function turnButton(from, { link, name, flow, isBanned, canChange }, { nodes }) {
  const turns = [{ from_link: from.link, to_link: link, banned: !isBanned }];
  const point = () => map.mark([from.link, link], nodes);
  return button(`to ${name}${isBanned ? "" : `: ${flow}`}`, () => session.add({ action: "set_turns", turns }), {
    ariaLabel: `${isBanned ? "Allow" : "Ban"} the turn from ${from.name} to ${name}`,
    className: isBanned ? "banned" : "",
    disabled: !canChange,
    title: canChange ? "" : "This turn passes several nodes, or no lane has it, so it cannot be changed here.",
    onpointerenter: point,
    onfocus: point,
  });
}

/** @param {Junction} junction */
function showTimings({ timings: plan }) {
  timings.hidden = !plan;
  const rows = (plan?.stages ?? []).map(({ words, green }, k) => {
    const input = element("input", {
      type: "number",
      name: `green${k}`,
      min: "1",
      step: "any",
      required: true,
      value: `${green}`,
    });
    return element("label", {}, `Green (s) for ${words}`, input);
  });
  part(timings, "div", HTMLElement).replaceChildren(...rows);
  showCycle();
}

// The time between the greens stays as it was.
function typedPlan() {
  const { cycle = 0, stages = [] } = junction?.timings ?? {};
  const typed = stages.map(({ links, turns }, k) => ({
    green: field(timings, `green${k}`).valueAsNumber || 0,
    ...(links.length && { links }),
    ...(turns.length && { turns }),
  }));
  const between = Math.max(0, cycle - stages.reduce((sum, stage) => sum + stage.green, 0));
  return { cycle: Number(typed.reduce((sum, stage) => sum + stage.green, between).toFixed(6)), stages: typed };
}

function showCycle() {
  part(timings, "output", HTMLElement).textContent = `${typedPlan().cycle}`;
}

/** @param {object} settings */
function setJunction(settings) {
  return (
    junction &&
    session.add({
      action: "set_junctions",
      junctions: [{ ...junction.site, ...settings }],
      ...(junction.hasLinkWaits && { replaces_link_waits: true }),
    })
  );
}

timings.addEventListener("input", showCycle);
onSubmit(timings, () => setJunction({ control: "signal", ...typedPlan() }));
onSubmit(byId("control"), () => {
  if (control.value === junction?.control) return;
  setJunction({ control: control.value, ...(control.value === "signal" && { retime: true }) });
});
byId("retime").onclick = () => setJunction({ control: "signal", retime: true });

/** @type {Tool} */
export const junctionTool = {
  hint: "Click a junction to see its turns and queues, or to change its control, lanes and greens.",
  click(_, point) {
    const node = nodeNear(point);
    return node ? pickJunction(node) : junctionTool.reset();
  },
  async find(match) {
    await pickJunction(nodeOf(match));
    card.focus({ preventScroll: true });
  },
  reset() {
    forgetPick();
    [junction, picked, card.hidden] = [null, "", true];
    map.mark([], []);
  },
  refresh: () => picked && (map.streets.node(picked) < 0 ? junctionTool.reset() : pickJunction(picked, false)),
};
