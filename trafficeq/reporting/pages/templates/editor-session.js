// The list of changes with its history, and the server's answer to it.

const POLL = 400; // ms
const byId = (id) => document.getElementById(id);
const opening = JSON.parse(byId("opening").textContent);
const token = new URLSearchParams(location.search).get("token");
const [flowMap] = flowMaps;

function button(words, act, className = "") {
  return Object.assign(element("button", ...[words].flat()), { onclick: act, className });
}

function showTrouble(words, isLost = false) {
  byId("trouble").hidden = !words;
  byId("trouble").firstChild.textContent = words;
  byId("retry").hidden = byId("download").hidden = !isLost;
}

// Resolves to null where there is no answer to show.
async function ask(call, message = {}) {
  let reply;
  try {
    const response = await fetch(`/api/${call}`, { method: "POST", headers: { "X-Token": token }, body: JSON.stringify(message) });
    if (!response.ok) return showTrouble(`${await response.text()} Your changes are kept.`, true) ?? null;
    reply = await response.json();
  } catch {
    const words = "trafficeq has stopped. This browser keeps your changes: run `trafficeq serve` again to go on.";
    return showTrouble(words, true) ?? null;
  }
  if (reply.exists) return confirm(`${reply.exists} already exists. Replace it?`) ? ask(call, { ...message, overwrite: true }) : null;
  if (reply.refused) showTrouble(reply.refused);
  return reply.replaced ? null : reply;
}

const session = {
  history: [opening.changes],
  position: 0,
  shape: opening.shape,
  asked: 0,
  afterAnswer: () => {},

  get changes() {
    return this.history[this.position];
  },

  // A browser may deny storage, and the changes then last as long as the page.
  restore() {
    try {
      const { history, position } = JSON.parse(localStorage.getItem(opening.store));
      if (history[position]) Object.assign(this, { history, position });
    } catch {}
  },

  store() {
    try {
      localStorage.setItem(opening.store, JSON.stringify({ history: this.history, position: this.position }));
    } catch {}
  },

  add(...changes) {
    return this.replace([...this.changes, ...changes]);
  },

  async replace(changes) {
    const { history, position } = this;
    this.history = [...history.slice(Math.max(0, position - 99), position + 1), changes];
    const refusal = await this.go(this.history.length - 1);
    if (!refusal) return;
    this.history = history;
    await this.go(position);
    showTrouble(`That change was not made. ${refusal}`);
  },

  // Resolves to the reason if the changes at this position are refused.
  async go(position) {
    if (!this.history[position]) return;
    this.position = position;
    this.store();
    this.listChanges();
    showTrouble("");
    byId("said").textContent = "";
    const asked = ++this.asked;
    document.body.classList.add("outdated");
    byId("progress").textContent = "Solving";
    const polling = setInterval(async () => {
      const reply = asked === this.asked && (await ask("progress"));
      if (reply && byId("progress").textContent) byId("progress").textContent = reply.progress;
    }, POLL);
    const reply = await ask("solve", { changes: this.changes, shape: this.shape });
    clearInterval(polling);
    if (asked !== this.asked) return;
    byId("progress").textContent = "";
    if (!reply || reply.refused) return reply?.refused;
    this.showOutcome(reply);
    this.showMap(reply.map);
    document.body.classList.remove("outdated");
    this.afterAnswer();
  },

  listChanges() {
    const without = (k) => () => this.replace(this.changes.filter((_, other) => other !== k));
    const words = (change) => change.description ?? JSON.stringify(change).slice(0, 120);
    const rows = this.changes.map((change, k) => element("li", element("span", words(change)), button("Remove", without(k))));
    byId("changes").replaceChildren(...rows);
    byId("undo").disabled = this.position === 0;
    byId("redo").disabled = this.position === this.history.length - 1;
    byId("save").disabled = byId("report").disabled = byId("views").hidden = !this.changes.length;
  },

  showOutcome({ alert, headline, findings, roads, warnings }) {
    this.welcome ??= [byId("headline").textContent, byId("findings").textContent];
    [byId("headline").textContent, byId("findings").textContent] = findings ? [headline, findings] : this.welcome;
    Object.assign(byId("alert"), { textContent: alert, hidden: !alert });
    const row = ({ id, road, between, change }) =>
      element("li", button([`${road} `, element("small", between)], () => flowMap.find(id), "plain"), element("b", change));
    byId("affected").querySelector("ul").replaceChildren(...roads.map(row));
    byId("warnings").querySelector("ul").replaceChildren(...warnings.map((each) => element("li", each)));
    byId("warnings").firstChild.textContent = `Warnings (${warnings.length})`;
    [byId("affected").hidden, byId("warnings").hidden] = [!roads.length, !warnings.length];
  },

  showMap({ caption, shape, data, legend }) {
    this.shape = shape;
    byId("caption").textContent = caption;
    flowMap.figure.querySelector(".legend").outerHTML = legend; // escaped by the server's template
    flowMap.update(data);
  },

  async view(view, link = "") {
    const asked = this.asked;
    const reply = await ask("map", { view, link, shape: this.shape });
    if (reply?.map && asked === this.asked) this.showMap(reply.map);
  },
};

async function listScenarios() {
  const { scenarios = {} } = (await ask("scenarios")) ?? {};
  const form = byId("open");
  form.hidden = !Object.keys(scenarios).length;
  form.file.replaceChildren(...Object.keys(scenarios).map((name) => new Option(name, name)));
  form.onsubmit = (event) => {
    event.preventDefault();
    byId("name").value = form.file.value.replace(/\.json$/i, "");
    session.replace(scenarios[form.file.value]);
  };
}

async function keep(call) {
  byId("said").textContent = "Writing";
  const reply = await ask(call, { name: byId("name").value, changes: session.changes });
  byId("said").textContent = reply?.said ?? "";
  return Boolean(reply?.said);
}

byId("undo").onclick = () => session.go(session.position - 1);
byId("redo").onclick = () => session.go(session.position + 1);
byId("retry").onclick = () => session.go(session.position);
byId("save").onclick = async () => (await keep("save")) && listScenarios();
byId("report").onclick = async () => {
  if (!(await keep("report"))) return;
  const link = Object.assign(element("a", "Open the report"), { href: `/report?token=${token}`, target: "_blank" });
  byId("said").append(" ", link);
  link.click();
};
byId("download").onclick = () => {
  const scenario = JSON.stringify({ ...opening.scenario, name: byId("name").value, changes: session.changes }, null, 2);
  Object.assign(element("a"), { href: URL.createObjectURL(new Blob([scenario])), download: "scenario.json" }).click();
};
for (const each of byId("views").children) each.onclick = () => session.view(each.dataset.view);
document.addEventListener("keydown", (event) => {
  const step = { z: event.shiftKey ? 1 : -1, y: 1 }[event.key.toLowerCase()];
  if (!step || !(event.ctrlKey || event.metaKey) || event.target.matches("input:not([type=radio], [type=checkbox])")) return;
  event.preventDefault();
  session.go(session.position + step);
});
