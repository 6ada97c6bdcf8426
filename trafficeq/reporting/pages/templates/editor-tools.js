// The cards for a road, a junction and a new road. Each only words a change, as a scenario would.

let road = null;
let refresh = () => {};
let picks = 0; // so that a late reply cannot undo a later pick

function showCard(mode) {
  for (const each of ["road", "junction", "draw"]) byId(each).hidden = each !== mode;
  byId("modes").querySelector(`[value=${mode}]`).checked = true;
}

function onSubmit(form, act) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    act(form.elements);
  });
}

async function pickRoad(link) {
  const [pick, reply] = [++picks, await ask("road", { link })];
  if (!reply?.directions || pick !== picks) return;
  [road, refresh] = [reply, () => (flowMap.scene.data.id.includes(link) ? pickRoad(link) : dropPick())];
  const card = byId("road");
  card.querySelector("h2").textContent = road.name;
  card.querySelector("p").textContent = `${road.between}. ${road.figures}.${road.directions.length < 2 ? " It is one-way, so any other carriageway must be picked by itself." : ""}`;
  byId("both").hidden = byId("one-way").hidden = road.directions.length < 2;
  for (const form of card.querySelectorAll("form")) {
    const field = form.dataset.set;
    form.hidden = road[field] === null || (field === "free_flow_time" && road.free_speed !== null);
    if (!form.contains(document.activeElement)) form.elements.value.value = road[field];
  }
  flowMap.mark(road.directions[0].stretch, []);
  showCard("road");
}

function dropPick() {
  picks++;
  byId("road").hidden = byId("junction").hidden = byId("draw").hidden = true;
  refresh = () => {};
  flowMap.mark([], []);
}

function chosenDirections() {
  const both = byId("both").querySelector("input").checked;
  const words = road.name + (both && road.directions.length > 1 ? "" : `, ${road.between}`);
  return [road.directions.slice(0, both ? 2 : 1), words];
}

byId("close").onclick = () => {
  const [directions, words] = chosenDirections();
  session.add({ action: "close", links: directions.flatMap((each) => each.stretch), description: `Close ${words}` });
};
byId("one-way").onclick = () =>
  session.add({ action: "close", links: road.directions[1].stretch, description: `Make ${road.name} one-way, ${road.between}` });
for (const each of document.querySelectorAll("[data-bar]")) {
  each.onclick = () => {
    const [[directions, words], barred] = [chosenDirections(), each.dataset.bar];
    const change = ({ link, allowed }, k) => ({
      action: "set",
      links: [link],
      values: { allowed: allowed.filter((name) => name !== barred) },
      description: `Bar ${barred} from ${words}${k ? ", the other way" : ""}`,
    });
    session.add(...directions.map(change));
  };
}
for (const form of document.querySelectorAll("[data-set]")) {
  onSubmit(form, ({ value }) => {
    const [[directions, words], field] = [chosenDirections(), form.dataset.set];
    // A toll or a time is one link's. On every link of the stretch it would count many times.
    const links = directions.flatMap((each) => (["toll", "free_flow_time"].includes(field) ? each.link : each.stretch));
    const description = `${form.querySelector("label").textContent.trim()} of ${value.value} on ${words}`;
    session.add({ action: "set", links, values: { [field]: value.valueAsNumber }, description });
  });
}
byId("users").onclick = () => session.view("users", road.directions[0].link);
byId("turns").onclick = async () => (await pickJunction(road.end)) ?? byId("junction").focus();
byId("start").onclick = () => pickEnd(road.end) ?? byId("draw").elements.to.focus();

async function pickJunction(node) {
  const [pick, reply] = [++picks, await ask("junction", { node })];
  if (!reply?.turns || pick !== picks) return;
  refresh = () => (flowMap.scene.data.nodeId.includes(node) ? pickJunction(node) : dropPick());
  const toggle = ({ from_link, to_link, from, to, banned }) => {
    const description = `${banned ? "Allow" : "Ban"} the turn from ${from} to ${to}`;
    const made = button(`to ${to}`, () => session.add({ action: "set_turns", turns: [{ from_link, to_link, banned: !banned }], description }));
    made.onpointerenter = made.onfocus = () => flowMap.mark([from_link, to_link], [node]);
    return Object.assign(made, { ariaLabel: description, className: banned ? "banned" : "" });
  };
  const approach = (link) => {
    const turns = reply.turns.filter((turn) => turn.from_link === link);
    return element("li", element("b", `From ${turns[0].from}`), ...turns.map(toggle));
  };
  const card = byId("junction");
  const hadFocus = card.contains(document.activeElement);
  card.querySelector("h2").textContent = `Turns at node ${node}`;
  card.querySelector("ul").replaceChildren(...[...new Set(reply.turns.map((turn) => turn.from_link))].map(approach));
  flowMap.mark([], [node]);
  showCard("junction");
  if (hadFocus) card.focus();
}

function pickEnd(node) {
  picks++;
  const { from, to } = byId("draw").elements;
  [from.value, to.value] = from.value && !to.value && from.value !== node ? [from.value, node] : [node, ""];
  refresh = () => {};
  flowMap.mark([], [from.value, to.value]);
  showCard("draw");
}

onSubmit(byId("draw"), async ({ from, to, name, capacity, free_speed, free_flow_time, both, gives_way }) => {
  const ends = await Promise.all([from, to].map(({ value }) => ask("road_end", { node: value })));
  if (!ends.every((end) => end?.node)) return;
  const taken = [...flowMap.scene.data.id, ...session.changes.flatMap((each) => (each.action === "add" ? (each.links ?? []).map(({ id }) => id) : []))];
  let number = 1;
  while (taken.includes(`new-${number}`)) number++;
  const speed = free_speed ?? free_flow_time;
  const link = (id, tail, head) => ({
    id,
    from: tail.node,
    to: head.node,
    name: name.value,
    capacity: capacity.valueAsNumber,
    [speed.name]: speed.valueAsNumber,
    ...(free_speed && { geometry: [tail.place, head.place] }),
    ...(gives_way.checked && head.give_way && { cost: head.give_way }),
  });
  const links = [link(`new-${number}`, ends[0], ends[1]), link(`new-${number}_reverse`, ends[1], ends[0])].slice(0, both.checked ? 2 : 1);
  const junctions = links.some((each) => each.cost) ? "giving way to the roads that it joins" : "with no delay at its ends";
  session.add({ action: "add", links, description: `Add ${name.value}, from node ${from.value} to ${to.value}, ${junctions}` });
  from.value = to.value = "";
  dropPick();
  byId("modes").querySelector("[value=road]").checked = true;
});

onSubmit(byId("demand"), ({ value }) =>
  session.add({ action: "scale_demand", factor: value.valueAsNumber / 100, description: `Scale the demand to ${value.value}%` }),
);

byId("modes").addEventListener("change", (event) => {
  dropPick();
  if (event.target.value === "draw") showCard("draw");
});

flowMap.figure.addEventListener("pick", async ({ detail: { link, place } }) => {
  const { scene } = flowMap;
  const mode = place ? byId("modes").querySelector(":checked").value : "road";
  if (mode === "road") {
    if (link < 0) return dropPick();
    await pickRoad(scene.data.id[link]);
    return place || byId("road").focus();
  }
  const node = scene.nodeAt(...place, 30);
  if (node >= 0) (mode === "draw" ? pickEnd : pickJunction)(scene.data.nodeId[node]);
});

session.afterAnswer = () => refresh();
session.restore();
session.go(session.position);
listScenarios();
