// This tab's scheme, the edits that are on their way to the server, and the answer that is shown.

import { byId, start, storedKeys, swapStored } from "editor/parts.js";
import { ask, Outage, runJob } from "editor/server.js";
import { drawMap, showAnswer, showFailure, showMap, showTrouble } from "editor/status.js";

/** @import { Answer, Change, Scheme } from "editor/server.js" */
/** @typedef {{kind: string, change?: Change, old?: Change, name?: string, description?: string, digest?: string}} Edit */
/** @typedef {{edit: Edit & {edit: string}, settle: (refusal: string) => void}} Waiting */

// The id is stored only between two loads, so that a reload keeps it and a duplicated tab does not.
/** @type {string} */
const tab = swapStored(() => sessionStorage, "tab", null) ?? crypto.randomUUID();

/** @type {Scheme} */
const NO_SCHEME = {
  id: "",
  revision: 0,
  name: "",
  description: "",
  version: 1,
  changes: [],
  rows: [],
  canUndo: false,
  canRedo: false,
  file: "",
  hasUnsavedWork: false,
  trouble: "",
};

class Session {
  scheme = NO_SCHEME;
  /** @type {{version: number, changes: Change[]} | null} those whose answer is on the map */
  shown = null;
  view = { view: "change", links: /** @type {string[]} */ ([]) };
  /** @type {Waiting[]} */
  #waiting = [];
  #sending = Promise.resolve();
  #shape = start.shape;
  #asked = 0;
  #solving = "";
  #storedAs = "";
  onScheme = () => {};
  onAnswer = () => {};

  constructor() {
    addEventListener("pagehide", () => {
      swapStored(() => sessionStorage, "tab", tab);
      this.#storeUnsent();
      ask("scheme", { kind: "leave", tab }, true).catch(() => {});
    });
  }

  /** The scheme as this tab has it. The server's may have moved on, in another tab. */
  get seen() {
    const { id, revision, name, description, version, changes } = this.scheme;
    return { tab, scheme: id, revision, name, description, version, changes };
  }

  /**
   * Turns to another scheme, once every edit to this one is made. Later edits wait for it.
   * @param {"open" | "new" | "copy"} kind
   * @param {string} id of the one to open
   * @returns {Promise<void>}
   */
  async turnTo(kind, id = "") {
    if (!(await this.settled())) return;
    const isFirst = !this.scheme.id;
    this.#sending = this.#sending.then(async () => {
      try {
        const { scheme } = await ask("scheme", { kind, ...this.seen, scheme: id });
        showTrouble("");
        this.view = { view: "change", links: [] };
        this.#take(scheme, "");
        if (isFirst) this.#takeUnsent(id);
      } catch (error) {
        showFailure(error, "", () => this.turnTo(kind, id));
      }
    });
    await this.#carryOn();
  }

  /** @param {Change} change */
  add(change) {
    return this.edit({ kind: "add", change });
  }

  /**
   * Resolves to the reason if it is refused, and otherwise to "".
   * @param {Edit} edit
   * @returns {Promise<string>}
   */
  edit(edit) {
    showTrouble("");
    if (!["save", "describe"].includes(edit.kind)) document.body.classList.add("outdated");
    return new Promise((settle) => {
      this.#waiting.push({ edit: { ...edit, edit: crypto.randomUUID() }, settle });
      this.#carryOn();
    });
  }

  /** Resolves to whether the server has every edit so far. */
  async settled() {
    await this.#sending;
    return !this.#waiting.length;
  }

  // One at a time and in order, so that no reply can overtake another.
  async #carryOn() {
    this.#sending = this.#sending.then(() => this.#sendAll());
    if (await this.settled()) await this.#solve();
  }

  async #sendAll() {
    while (this.#waiting.length && this.scheme.id) {
      const { edit, settle } = this.#waiting[0];
      let refusal = "";
      try {
        await this.#send(edit);
      } catch (error) {
        showFailure(error, edit.kind === "save" ? "It was not saved." : "That change was not made.", () => {
          showTrouble("");
          this.#carryOn();
        });
        if (error instanceof Outage) return this.#storeUnsent();
        refusal = /** @type {Error} */ (error).message;
      }
      this.#waiting.shift();
      if (this.#storedAs) swapStored(() => localStorage, this.#storedAs, null);
      this.#storedAs = "";
      settle(refusal);
    }
  }

  /** @param {Edit} edit */
  async #send(edit) {
    const reply = await ask("edit", { ...this.seen, ...edit });
    if (!reply.exists) this.#take(reply.scheme, reply.said);
    else if (confirm(`${reply.question} Replace it?`)) await this.#send({ ...edit, digest: reply.digest });
    else byId("said").textContent = "It was not saved. Give the scheme another name to keep both.";
  }

  /**
   * @param {Scheme} scheme
   * @param {string} said
   */
  #take(scheme, said) {
    this.scheme = scheme;
    const address = new URL(location.href);
    address.searchParams.set("scheme", scheme.id);
    if (address.href !== location.href) history.replaceState(null, "", address);
    byId("said").textContent = `${said} ${scheme.trouble}`.trim();
    this.onScheme();
  }

  // With the scheme that they are edits to, as the server keeps none before its first edit.
  #storeUnsent() {
    if (!this.#waiting.length) return;
    this.#storedAs = `${start.store} ${this.scheme.id}`;
    swapStored(() => localStorage, this.#storedAs, {
      scheme: this.scheme,
      edits: this.#waiting.map(({ edit }) => edit),
    });
  }

  /** @param {string} id of the scheme in the page's address. Without one, any will do. */
  #takeUnsent(id) {
    const key = storedKeys().find((each) => each.startsWith(`${start.store} ${id}`));
    /** @type {{scheme: Scheme, edits: Waiting["edit"][]} | null} */
    const unsent = key ? swapStored(() => localStorage, key, null) : null;
    if (!unsent) return;
    this.#take(unsent.scheme, "");
    this.#waiting.unshift(...unsent.edits.map((edit) => ({ edit, settle: () => {} })));
  }

  /**
   * @param {string} view
   * @param {string[]} links
   */
  show(view, links = []) {
    this.view = { view, links };
    return this.#carryOn();
  }

  get #isShown() {
    return JSON.stringify(this.shown?.changes) === JSON.stringify(this.scheme.changes);
  }

  async #solve() {
    const { version, changes } = this.scheme;
    if (!this.scheme.id) return;
    if (this.view.view === "users" && !this.#isShown) this.view = { view: "change", links: [] };
    const wanted = JSON.stringify([changes, this.view]);
    if (wanted === this.#solving) return this.#markOutdated();
    const asked = ++this.#asked;
    /** @param {string} words */
    const tell = (words) => {
      if (asked === this.#asked) byId("progress").textContent = words;
    };
    /** @param {Answer["map"]} drawn */
    const showProvisional = (drawn) => {
      if (asked !== this.#asked) return;
      this.#shape = drawn.shape;
      drawMap(drawn, true);
    };
    this.#solving = wanted;
    this.#markOutdated();
    tell("Solving");
    try {
      const message = { kind: "answer", tab, version, changes, shape: this.#shape, ...this.view };
      /** @type {Answer | null} */
      const answer = await runJob(message, tell, showProvisional);
      if (asked !== this.#asked) return;
      if (!answer) throw new Outage("The solve was stopped.");
      this.shown = { version, changes };
      this.#shape = answer.map.shape;
      showAnswer(answer);
      showMap(answer);
      this.#markOutdated();
      this.onAnswer();
    } catch (error) {
      if (asked !== this.#asked) return;
      this.#solving = "";
      if (!this.#isShown) byId("headline").textContent = ""; // it is of other changes
      showFailure(error, "There is no answer.", () => {
        showTrouble("");
        this.#carryOn();
      });
    } finally {
      tell("");
    }
  }

  #markOutdated() {
    document.body.classList.toggle("outdated", !this.#isShown || this.#waiting.length > 0);
  }
}

export const session = new Session();
