// The scheme's changes. Each can be found on the map, edited or removed.

import { button, byId, field, map, onSubmit } from "editor/parts.js";
import { session } from "editor/session.js";
import { showTrouble } from "editor/status.js";
import { openJunction } from "editor/tools.js";
import { element, part } from "pages/dom.js";

/** @import { Change, Row, Setting } from "editor/server.js" */

const dialog = part(document, "#alter", HTMLDialogElement);
const [written, refusal] = [part(dialog, "textarea", HTMLTextAreaElement), part(dialog, ".alert", HTMLElement)];
/** @type {Change} */
let altered = {};

export function listChanges() {
  const { changes, rows } = session.scheme;
  const items = changes.map((change, k) => {
    const { words, note, place } = rows[k];
    const isPlaced = place.links.length + place.nodes.length > 0;
    return element(
      "li",
      {},
      element(
        "div",
        {},
        isPlaced ? button(words, () => reveal(rows[k]), { className: "place" }) : words,
        element("small", {}, note),
      ),
      button("Edit", () => edit(change, rows[k])),
      button("Remove", () => session.edit({ kind: "remove", old: change })),
    );
  });
  byId("changes").replaceChildren(...items);
  const scaling = changes.find(
    (each) => each.action === "scale_demand" && !(each.origins || each.destinations || each.classes),
  );
  field(byId("demand"), "value").value = `${Number((100 * (scaling?.factor ?? 1)).toPrecision(9))}`;
}

/** @param {Row} row */
function reveal({ place }) {
  const links = map.streets.rows(place.links, "link");
  const nodes = map.streets.rows(place.nodes, "node");
  map.reveal(links, nodes, -1);
}

/**
 * @param {Change} change
 * @param {Row} row
 */
function edit(change, row) {
  if (change.action === "set_junctions" && change.junctions.length === 1 && row.place.nodes.length) {
    reveal(row);
    return openJunction(row.place.nodes[0]);
  }
  altered = change;
  written.value = JSON.stringify(change, null, 1);
  refusal.hidden = true;
  part(dialog, "h2", HTMLElement).textContent = row.words;
  part(dialog, "details", HTMLDetailsElement).open = !row.settings.length;
  part(dialog, "div", HTMLElement).replaceChildren(...row.settings.map(settingField));
  dialog.showModal();
}

/** The change as the dialog has it, or null while that is no JSON object. */
function typed() {
  try {
    const change = JSON.parse(written.value);
    return change?.action ? change : null;
  } catch {
    return null;
  }
}

/**
 * A field writes its value into the text, which is what is sent.
 * @param {Setting} setting
 */
function settingField({ label, path, value }) {
  const type = { boolean: "checkbox", number: "number" }[/** @type {string} */ (typeof value)] ?? "text";
  const input = element("input", {
    type,
    step: "any",
    required: type === "number",
    value: `${value}`,
    checked: value === true,
  });
  input.oninput = () => {
    const change = typed();
    const holder = path.slice(0, -1).reduce((outer, key) => outer?.[key], change);
    if (!holder) return;
    holder[path[path.length - 1]] = { checkbox: input.checked, number: input.valueAsNumber }[type] ?? input.value;
    written.value = JSON.stringify(change, null, 1);
  };
  return type === "checkbox" ? element("label", {}, input, label) : element("label", {}, label, input);
}

onSubmit(part(dialog, "form", HTMLElement), async () => {
  const change = typed();
  if (!change)
    return Object.assign(refusal, {
      hidden: false,
      textContent: "The text is not JSON with an action. Check its commas and quotes.",
    });
  // The dialog would hide the news that the server is away.
  dialog.close();
  const why = await session.edit({ kind: "alter", old: altered, change });
  if (!why) return;
  showTrouble("");
  Object.assign(refusal, { hidden: false, textContent: why });
  dialog.showModal();
});
onSubmit(byId("demand"), () =>
  session.add({ action: "scale_demand", factor: field(byId("demand"), "value").valueAsNumber / 100 }),
);
