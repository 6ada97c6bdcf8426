// The corner that is always in view: the answer, the progress, and any refusal.

import { button, byId, map } from "editor/parts.js";
import { Outage, Refusal } from "editor/server.js";
import { element, part } from "pages/dom.js";

/** @import { Answer } from "editor/server.js" */

const WELCOME = "Nothing is changed yet. Click a road, or find one by its name.";
let isLasting = false;

/**
 * @param {string} words
 * @param {(() => unknown) | null} retry
 */
export function showTrouble(words, retry = null) {
  byId("trouble").hidden = !words;
  part(byId("trouble"), "span", HTMLElement).textContent = words;
  Object.assign(byId("retry"), { hidden: !retry, onclick: retry });
  byId("dismiss").hidden = isLasting = Boolean(retry);
  byId("status").scrollTop = 0;
}

/** After a success that does not mend all. What must be tried again stays in view. */
export function clearRefusal() {
  if (!isLasting) showTrouble("");
}

/**
 * Shows what the server or the connection did. Any other error is a fault of the page.
 * @param {unknown} error
 * @param {string} opening
 * @param {() => unknown} retry
 */
export function showFailure(error, opening, retry) {
  if (error instanceof Outage) showTrouble(error.message, retry);
  else if (error instanceof Refusal) showTrouble(`${opening} ${error.message}`.trim());
  else throw error;
}

/** @param {Answer} answer */
export function showAnswer({ alert, headline, findings, roads, warnings }) {
  Object.assign(byId("alert"), { textContent: alert, hidden: !alert });
  byId("headline").textContent = findings ? headline : WELCOME;
  byId("effects").hidden = !findings;
  byId("findings").textContent = findings;
  const rows = roads.map(({ id, road, between, change }) => {
    const name = button(`${road} `, () => map.reveal(map.streets.stretch(map.streets.link(id)), []), {
      className: "place",
    });
    name.append(element("small", {}, between));
    return element("li", {}, name, element("b", {}, change));
  });
  byId("affected").replaceChildren(...rows);
  const listed = byId("warnings");
  listed.hidden = !warnings.length;
  part(listed, "summary", HTMLElement).textContent = `Warnings (${warnings.length})`;
  part(listed, "ul", HTMLElement).replaceChildren(...warnings.map((each) => element("li", {}, each)));
  if (warnings.length && headline) {
    const words = warnings.length > 1 ? `${warnings.length} warnings` : "1 warning";
    byId("headline").append(
      " ",
      button(words, () => listed.scrollIntoView(), { className: "place" }),
    );
  }
}

/** @param {Answer} answer */
export function showMap({ map: drawn, findings, hasJunctions }) {
  for (const choice of byId("views").querySelectorAll("input")) {
    const isOffered = { change: Boolean(findings), junctions: hasJunctions }[choice.value] ?? true;
    choice.parentElement?.toggleAttribute("hidden", !isOffered);
  }
  drawMap(drawn, false);
}

/**
 * @param {Answer["map"]} drawn
 * @param {boolean} isProvisional
 */
export function drawMap({ caption, view, legend, data }, isProvisional) {
  document.body.classList.toggle("provisional", isProvisional);
  for (const choice of byId("views").querySelectorAll("input")) {
    choice.checked = choice.value === view;
    if (choice.checked) choice.parentElement?.removeAttribute("hidden");
  }
  byId("caption").textContent = caption;
  part(map.figure, ".legend", HTMLElement).outerHTML = legend; // escaped by the server's template
  map.update(data);
}

byId("dismiss").onclick = () => showTrouble("");
