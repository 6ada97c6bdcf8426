// A development: where it joins the roads, and its trips.

import { byId, field, freeName, map, onSubmit } from "editor/parts.js";
import { askAbout, forgetPick, nodeNear, nodeOf } from "editor/picking.js";
import { session } from "editor/session.js";
import { part } from "pages/dom.js";

/** @import { Tool } from "editor/picking.js" */

const form = byId("development");
const [node, name] = [field(form, "node"), field(form, "site")];

/** @param {string} id */
async function place(id) {
  const where = part(form, ".where", HTMLElement);
  node.value = id;
  name.value ||= freeName("Site", session.scheme.changes);
  form.hidden = false;
  map.mark([], [id]);
  forgetPick();
  where.textContent = "Click the point where it joins the roads.";
  /** @type {{name: string, isListed: boolean} | null} */
  const found = id ? await askAbout({ kind: "node", node: id }, () => place(id)) : null;
  const caution = found?.isListed ? " Its drivers would not wait at this junction to leave." : "";
  if (found) where.textContent = `It joins the roads at ${found.name}.${caution}`;
}

node.addEventListener("change", () => place(node.value.trim()));
onSubmit(form, async () => {
  const [arrivals, departures] = ["arrivals", "departures"].map((key) => field(form, key).valueAsNumber);
  const vehicles = form.querySelector("select")?.value;
  const site = { name: name.value.trim(), node: node.value.trim(), arrivals, departures };
  if (await session.add({ action: "add_development", ...site, ...(vehicles && { class: vehicles }) })) return;
  name.value = "";
  place("");
});

/** @type {Tool} */
export const developmentTool = {
  hint: "",
  click: (_, point) => place(nodeNear(point)),
  find: (match) => place(nodeOf(match)),
  reset() {
    forgetPick();
    node.value = name.value = "";
    form.hidden = true;
    map.mark([], []);
  },
  refresh: () => place(node.value),
};
