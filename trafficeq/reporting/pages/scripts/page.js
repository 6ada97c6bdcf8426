// Starts a page's maps, and lets each row that names a place lead to it.

import { part } from "pages/dom.js";
import { FlowMap } from "pages/flow-map.js";

/** @typedef {{links?: string[], nodes?: string[], zones?: string[]}} Place */

export const maps = [...document.querySelectorAll("figure")].map((figure) => new FlowMap(figure));

/**
 * The maps in the order in which a row would turn to them: its own section's, its scenario's, and the others.
 * @param {Element} row
 */
function mapsNear(row) {
  const own = maps.filter(({ figure }) => row.closest("section")?.contains(figure));
  const main = maps.filter(({ figure }) => figure.closest(".main-map"));
  const chapter = main.filter(({ figure }) => row.closest("article")?.contains(figure));
  return [...own, ...chapter, ...main, ...maps];
}

/** @param {HTMLElement} button */
function leadToPlace(button) {
  /** @type {Place} */
  const { links = [], nodes = [], zones = [] } = JSON.parse(button.dataset.place ?? "{}");
  for (const map of mapsNear(button)) {
    const linkRows = map.streets.rows(links, "link");
    const nodeRows = [...map.streets.rows(nodes, "node"), ...map.streets.rows(zones, "zone")];
    if (!linkRows.length && !nodeRows.length) continue;
    const back = part(map.figure, ".back", HTMLElement);
    const isAway = !button.closest(".opening");
    back.hidden = !isAway;
    back.onclick = () => {
      back.hidden = true;
      button.scrollIntoView({ block: "center" });
      button.focus();
    };
    map.figure.scrollIntoView({ block: isAway ? "start" : "nearest" });
    if (isAway) back.focus({ preventScroll: true });
    const isOneRoad = linkRows.length > 0 && linkRows.length <= 2 && !nodeRows.length;
    const shown = isOneRoad ? linkRows.flatMap((row) => map.streets.stretch(row)) : linkRows;
    return map.reveal(shown, nodeRows, isOneRoad ? linkRows[0] : -1);
  }
}

document.addEventListener("click", ({ target }) => {
  if (!(target instanceof Element) || getSelection()?.toString()) return;
  const button = target.closest("[data-place]") ?? target.closest("tr")?.querySelector("[data-place]");
  if (button instanceof HTMLElement) leadToPlace(button);
});
