// The dialog that lists every scheme, and sets the ticked ones side by side.

import { button, byId } from "editor/parts.js";
import { makeReport } from "editor/reports.js";
import { ask, runJob } from "editor/server.js";
import { session } from "editor/session.js";
import { showFailure, showTrouble } from "editor/status.js";
import { element, part } from "pages/dom.js";

/** @typedef {{id: string, name: string, line: string, file: string, isEmpty: boolean, hasUnsavedWork: boolean}} Entry */
/** @typedef {Record<string, Record<string, string>>} Cells by scheme, and then by heading */

const TICKED_AT_FIRST = 6;
const dialog = part(document, "#all-schemes", HTMLDialogElement);
/** @type {Entry[]} */
let entries = [];
/** @type {Map<string, boolean>} */
const ticks = new Map();
let asked = 0;

/** @param {{file: string, hasUnsavedWork: boolean}} scheme */
export function savedWords({ file, hasUnsavedWork }) {
  if (!file) return hasUnsavedWork ? "Not saved as a file" : "";
  return hasUnsavedWork ? `Changed since ${file} was saved` : `Saved as ${file}`;
}

function ticked() {
  return entries.filter((each) => ticks.get(each.id) && !each.isEmpty).map((each) => each.id);
}

/** @param {() => Promise<unknown>} work */
async function guarded(work) {
  try {
    await work();
  } catch (error) {
    dialog.close();
    showFailure(error, "", () => {
      showTrouble("");
      showAllSchemes();
    });
  }
}

export function showAllSchemes() {
  return guarded(async () => {
    await session.settled();
    const listed = await ask("scheme", { kind: "list" });
    entries = listed.schemes;
    byId("others").textContent = listed.others;
    for (const [k, { id }] of entries.entries()) if (!ticks.has(id)) ticks.set(id, k < TICKED_AT_FIRST);
    if (!dialog.open) dialog.showModal();
    await rank();
  });
}

async function rank() {
  const own = ++asked;
  /** @param {string} words */
  const tell = (words) => own === asked && byId("best").replaceChildren(words);
  showTable({});
  tell(ticked().length ? "Solving" : "");
  const reply = await runJob({ kind: "ranking", ...session.seen, schemes: ticked() }, tell);
  if (!reply || own !== asked) return;
  tell(entries.length ? reply.best : "There is no scheme yet.");
  byId("meaning").textContent = `${reply.meaning} Percentages are changes from the base.`;
  for (const entry of entries) entry.line = reply.lines[entry.id] ?? entry.line;
  showTable(reply.cells);
}

/** @param {Cells} cells */
function showTable(cells) {
  const headings = [...new Set(Object.values(cells).flatMap(Object.keys))];
  const titles = headings.map((each) => element("th", { className: "number" }, each));
  const rows = entries.map((entry) => {
    const figures = headings.map((heading) => {
      const words = cells[entry.id]?.[heading] ?? "";
      const cell = element("td", { className: words.length < 30 ? "number" : "" }, words);
      if (words) cell.dataset.label = heading;
      return cell;
    });
    return element("tr", {}, nameCell(entry), ...figures, buttonCell(entry));
  });
  const head = element("tr", {}, element("th", {}, "Scheme"), ...titles, element("th", {}));
  part(dialog, "table", HTMLElement).replaceChildren(element("thead", {}, head), element("tbody", {}, ...rows));
  part(dialog, "#report-ticked", HTMLButtonElement).disabled = !ticked().length;
}

/** @param {Entry} entry */
function nameCell(entry) {
  const tick = element("input", { type: "checkbox", checked: ticked().includes(entry.id), disabled: entry.isEmpty });
  tick.onchange = () => {
    ticks.set(entry.id, tick.checked);
    guarded(rank);
  };
  const name = element("b", {}, entry.name + (entry.id === session.scheme.id ? " (open)" : ""));
  const cell = element(
    "td",
    {},
    element("label", {}, tick, name),
    element("small", {}, entry.line),
    element("small", {}, savedWords(entry)),
  );
  cell.dataset.label = "";
  return cell;
}

/** @param {Entry} entry */
function buttonCell({ id, name, file, hasUnsavedWork }) {
  const discard = async () => {
    const question = file ? `Discard the unsaved changes to ${name}?` : `Discard ${name}? It is not saved as a file.`;
    if (hasUnsavedWork && !confirm(question)) return;
    await ask("scheme", { kind: "discard", scheme: id });
    if (id === session.scheme.id) await session.turnTo("new", "");
    await showAllSchemes();
  };
  const cell = element(
    "td",
    {},
    button("Open", () => turnTo("open", id), { ariaLabel: `Open ${name}` }),
    " ",
    button("Discard", () => guarded(discard), {
      ariaLabel: `Discard ${name}`,
      hidden: Boolean(file) && !hasUnsavedWork,
    }),
  );
  cell.dataset.label = "";
  return cell;
}

/**
 * @param {"open" | "new" | "copy"} kind
 * @param {string} id
 */
function turnTo(kind, id) {
  dialog.close();
  document.body.classList.add("outdated");
  return session.turnTo(kind, id);
}

byId("new-scheme").onclick = () => turnTo("new", "");
byId("copy-scheme").onclick = () => turnTo("copy", "");
byId("report-ticked").onclick = () => {
  dialog.close();
  makeReport(ticked());
};
