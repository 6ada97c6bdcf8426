// Joins the editor's parts, and opens this tab's scheme.

import { savedWords, showAllSchemes } from "editor/all-schemes.js";
import { listChanges } from "editor/change-list.js";
import { byId } from "editor/parts.js";
import { forgetOldReport, makeReport } from "editor/reports.js";
import { session } from "editor/session.js";
import { refreshCard } from "editor/tools.js";
import { part } from "pages/dom.js";

const ROOM_FOR_LEGEND = 860; // pixels
const name = part(document, "#name", HTMLInputElement);
const description = part(document, "#description", HTMLTextAreaElement);
let described = "";

function showScheme() {
  const { scheme } = session;
  const isEmpty = !scheme.changes.length;
  const disabled = { undo: !scheme.canUndo, redo: !scheme.canRedo, save: isEmpty && !scheme.file, report: isEmpty };
  for (const [id, isDisabled] of Object.entries(disabled)) byId(id).toggleAttribute("disabled", isDisabled);
  // A reply must not wipe out what is being typed.
  const now = JSON.stringify([scheme.id, scheme.name, scheme.description]);
  if (now !== described && document.activeElement !== name) name.value = scheme.name;
  if (now !== described && document.activeElement !== description) description.value = scheme.description;
  described = now;
  byId("saved").textContent = savedWords(scheme);
  document.title = `${scheme.name}: Try a scheme`;
  listChanges();
  forgetOldReport();
}

function describe() {
  const { scheme } = session;
  if (name.value === scheme.name && description.value === scheme.description) return;
  session.edit({ kind: "describe", name: name.value.trim() || scheme.name, description: description.value });
}

function save() {
  describe();
  return session.edit({ kind: "save" });
}

part(byId("key"), "input", HTMLInputElement).checked = innerWidth > ROOM_FOR_LEGEND;
session.onScheme = showScheme;
session.onAnswer = refreshCard;
name.onchange = description.onchange = describe;
byId("undo").onclick = () => session.edit({ kind: "undo" });
byId("redo").onclick = () => session.edit({ kind: "redo" });
byId("save").onclick = save;
byId("report").onclick = () => makeReport();
byId("schemes").onclick = showAllSchemes;
for (const choice of byId("views").querySelectorAll("input")) choice.onchange = () => session.show(choice.value);
for (const each of document.querySelectorAll("[data-close]")) {
  each.addEventListener("click", () => each.closest("dialog")?.close());
}

// By the second click of a double click, another button may lie under the pointer.
/** @param {MouseEvent} event */
function ignoreSecondClick(event) {
  if (event.detail < 2 || !(event.target instanceof HTMLButtonElement) || "back" in event.target.dataset) return;
  event.preventDefault();
  event.stopPropagation();
}
for (const each of [part(document, "aside", HTMLElement), byId("report")])
  each.addEventListener("click", ignoreSecondClick, true);

document.addEventListener("keydown", (event) => {
  const key = event.ctrlKey || event.metaKey ? event.key.toLowerCase() : "";
  const isTyping =
    event.target instanceof Element && event.target.matches("textarea, input:not([type=radio], [type=checkbox])");
  const kind = isTyping ? undefined : { z: event.shiftKey ? "redo" : "undo", y: "redo" }[key];
  if (document.querySelector("dialog[open]") || !(kind || key === "s")) return;
  event.preventDefault();
  if (kind) session.edit({ kind });
  else if (!byId("save").hasAttribute("disabled")) save();
});

session.turnTo("open", new URLSearchParams(location.search).get("scheme") ?? "");
