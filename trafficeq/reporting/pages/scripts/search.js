// A map's search box, and its list of matches.

import { element, part } from "pages/dom.js";
import { Matcher } from "pages/matches.js";

/** @import { FlowMap } from "pages/flow-map.js" */
/** @import { Match } from "pages/matches.js" */

const LISTED = 40;
let boxes = 0;

export class Search {
  /** @type {Match[]} */
  matches = [];
  active = 0;
  /** @type {Matcher | undefined} */
  matcher;

  /** @param {FlowMap} map */
  constructor(map) {
    this.map = map;
    this.box = part(map.figure, "[type=search]", HTMLInputElement);
    this.list = part(map.figure, ".matches", HTMLElement);
    this.list.id = `matches-${boxes++}`;
    this.box.setAttribute("aria-controls", this.list.id);
    this.box.addEventListener("input", () => this.look());
    this.box.addEventListener("click", () => this.look());
    this.box.addEventListener("blur", () => this.open(false));
    this.box.addEventListener("keydown", (event) => this.press(event));
    // Otherwise the box would lose the focus, and the list close, before the click.
    this.list.addEventListener("mousedown", (event) => event.preventDefault());
  }

  /** @param {boolean} isOpen */
  open(isOpen) {
    this.list.hidden = !isOpen;
    this.box.ariaExpanded = `${isOpen}`;
  }

  look() {
    const words = this.box.value.trim();
    if (this.matcher?.streets !== this.map.streets) this.matcher = new Matcher(this.map.streets);
    this.matches = this.matcher.matches(words, LISTED);
    const rows = this.matches.map(({ name, where }, k) => {
      const row = { id: `${this.list.id}-${k}`, role: "option", onclick: () => this.choose(k) };
      return element("li", row, element("b", {}, name), " ", element("small", {}, where));
    });
    const note = element(
      "li",
      { className: "note" },
      rows.length ? `The first ${LISTED}. Type more to find others.` : "No street, link or node matches.",
    );
    this.list.replaceChildren(...rows, ...(rows.length % LISTED ? [] : [note]));
    this.activate(0);
    this.open(Boolean(words));
  }

  /** @param {number} position */
  activate(position) {
    this.active = (position + this.matches.length) % (this.matches.length || 1);
    this.list.querySelectorAll("[role=option]").forEach((row, k) => {
      row.ariaSelected = `${k === this.active}`;
      if (k !== this.active) return;
      this.box.setAttribute("aria-activedescendant", row.id);
      if (!this.list.hidden) row.scrollIntoView({ block: "nearest" });
    });
  }

  /** @param {number} position */
  choose(position) {
    this.activate(position);
    const match = this.matches[this.active];
    if (!match) return;
    this.open(false);
    this.map.reveal(match.links, match.nodes, match.link);
    this.map.onFind(match);
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      event.preventDefault();
      if (this.list.hidden) this.look();
      else this.activate(this.active + step);
    }
    // A second Enter goes on to the next match.
    if (event.key === "Enter") this.choose(this.active + (this.list.hidden ? 1 : 0));
    if (event.key === "Escape") this.open(false);
  }
}
