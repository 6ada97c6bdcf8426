// Which card a click on the map goes to.

import { areaTool } from "editor/area-card.js";
import { developmentTool } from "editor/development-card.js";
import { junctionTool, pickJunction } from "editor/junction-card.js";
import { newRoadTool } from "editor/new-road-card.js";
import { byId, map } from "editor/parts.js";
import { endOfRoad, roadTool } from "editor/road-card.js";
import { clearRefusal } from "editor/status.js";
import { part } from "pages/dom.js";

/** @import { Tool } from "editor/picking.js" */

/** @type {Record<string, Tool>} */
const TOOLS = {
  road: roadTool,
  junction: junctionTool,
  "new-road": newRoadTool,
  area: areaTool,
  development: developmentTool,
};
let tool = roadTool;

/** @param {string} mode */
export function takeTool(mode) {
  tool.reset();
  tool = TOOLS[mode];
  part(byId("modes"), `[value=${mode}]`, HTMLInputElement).checked = true;
  byId("hint").textContent = tool.hint;
  map.zoomsOnDoubleClick = tool.hint !== "";
  refreshCard();
}

export function refreshCard() {
  tool.refresh?.();
}

/** @param {string} node */
export function openJunction(node) {
  takeTool("junction");
  return pickJunction(node);
}

for (const choice of byId("modes").querySelectorAll("input")) choice.onchange = () => takeTool(choice.value);
byId("to-junction").onclick = () => openJunction(endOfRoad());
map.onMark = (painter) => tool.draw?.(painter);
map.onClick = (link, point) => {
  clearRefusal();
  map.hideTip();
  tool.click(link, point);
};
map.onFind = (match) => {
  if (tool === roadTool && match.link < 0) takeTool("junction");
  map.hideTip();
  tool.find(match);
};
takeTool("road");
