// Node ids, figures and road names. A label that would cover another is dropped, so each one is
// remembered as a row of discs.

const MOST_NAMES = 30;
const MOST_ZONES = 40;
const MOST_TRIES = 1500;

function shortened(words, most) {
  return words.length > most ? words.slice(0, most - 1) + "…" : words;
}

class Labeller {
  constructor(scene, pen) {
    Object.assign(this, { scene, pen, data: scene.data, discs: [] });
  }

  draw() {
    const { scene, data } = this;
    const marked = (link) => scene.closed.has(link) || scene.outlined.has(link);
    const links = [...scene.visible].sort((a, b) => marked(b) - marked(a) || data.share[b] - data.share[a]);
    const nodes = [...new Set(links.flatMap((link) => [data.tail[link], data.head[link]]))];
    const size = Math.max(7, Math.min(scene.width / 45, links.length <= 20 ? 14 : links.length <= 50 ? 12 : 10.5));
    if (scene.isDiagram) nodes.forEach((node) => this.node(node, size));
    else this.zones(nodes.filter((node) => scene.centroids.has(node)), size);
    for (const link of links.length <= data.few ? links : []) {
      const figure = scene.closed.has(link) ? "closed" : data.label[link];
      if (data.share[link] || scene.isDiagram) this.beside(link, data.side, figure, size, true);
    }
    this.roads(links.slice(0, MOST_TRIES), size);
  }

  measure(words, size, style = "") {
    this.pen.font = `${style} ${size}px system-ui, "Segoe UI", sans-serif`;
    return this.pen.measureText(words).width;
  }

  place(node) {
    return this.scene.toScreen(this.data.places[2 * node], this.data.places[2 * node + 1]);
  }

  node(node, size) {
    const { pen } = this;
    const [[x, y], name, radius] = [this.place(node), shortened(this.data.nodeId[node], 20), 1.15 * size];
    const spine = Math.max(this.measure(name, size) - 1.3 * radius, 0) / 2;
    Object.assign(pen, { fillStyle: "white", strokeStyle: this.scene.ink, lineWidth: 1.1 });
    pen.beginPath();
    pen.arc(x - spine, y, radius, Math.PI / 2, -Math.PI / 2);
    pen.arc(x + spine, y, radius, -Math.PI / 2, Math.PI / 2);
    pen.closePath();
    pen.fill();
    pen.stroke();
    Object.assign(pen, { fillStyle: this.scene.ink }).fillText(name, x, y + 0.5);
    for (const shift of [-spine, 0, spine]) this.discs.push([x + shift, y, radius]);
  }

  // Zones that have a name for an id are written beyond the end of their connectors.
  zones(nodes, size) {
    const { data } = this;
    for (const node of nodes.length <= MOST_ZONES ? nodes : []) {
      if (/^\d+$/.test(data.nodeId[node])) continue;
      const link = this.scene.visible.find((each) => data.tail[each] === node || data.head[each] === node);
      const [[x, y], [fromX, fromY]] = [node, data.tail[link] + data.head[link] - node].map((end) => this.place(end));
      const outwards = Math.atan2(y - fromY, x - fromX);
      const name = shortened(data.nodeId[node], 24);
      [0, 0.5, -0.5].some((turn) => this.write(x, y, outwards + turn * Math.PI, 5, name, size, 0, "italic"));
    }
  }

  roads(links, size) {
    const { scene, data } = this;
    const named = new Set([""]);
    for (const link of links) {
      const isStub = scene.centroids.has(data.tail[link]) || scene.centroids.has(data.head[link]);
      if (named.size > MOST_NAMES) return;
      if (named.has(data.name[link]) || (isStub && !scene.isDiagram)) continue;
      const name = shortened(data.name[link], 30);
      if (scene.along(link, 0.5).length < 0.4 * this.measure(name, size)) continue;
      const side = scene.centred.has(link) ? -data.side : data.side;
      if (this.beside(link, side, name, size, false)) named.add(data.name[link]);
    }
  }

  beside(link, side, words, size, upright) {
    const width = this.scene.widths[link];
    return [0.5, 0.35, 0.65].some((share) => {
      const { x, y, angle } = this.scene.along(link, share);
      const reading = upright ? 0 : Math.cos(angle) >= 0 ? angle : angle + Math.PI;
      return this.write(x, y, angle + (side * Math.PI) / 2, width / 2 + (width > 6.5 ? 3 : 5), words, size, reading);
    });
  }

  // Writes at least `clear` away from (x, y), in the direction `towards`, if there is room.
  write(x, y, towards, clear, words, size, reading, style = "") {
    const { pen, scene } = this;
    const [halfWidth, halfHeight] = [this.measure(words, size, style) / 2, 0.45 * size];
    const reach = clear + Math.abs(Math.cos(towards - reading)) * halfWidth + Math.abs(Math.sin(towards - reading)) * halfHeight;
    [x, y] = [x + Math.cos(towards) * reach, y + Math.sin(towards) * reach];
    const spine = Math.max(halfWidth - halfHeight, 0);
    const steps = 1 + Math.floor((2 * spine) / size);
    const discs = Array.from({ length: steps + 1 }, (_, step) => {
      const shift = spine * ((2 * step) / steps - 1);
      return [x + Math.cos(reading) * shift, y + Math.sin(reading) * shift, halfHeight + 2];
    });
    const blocked = ([u, v, radius]) =>
      Math.min(u, v, scene.width - u, scene.height - v) < halfHeight ||
      this.discs.some(([p, q, other]) => Math.hypot(u - p, v - q) < radius + other);
    if (discs.some(blocked)) return false;
    this.discs.push(...discs);
    pen.save();
    pen.translate(x, y);
    pen.rotate(reading);
    Object.assign(pen, { strokeStyle: "#ffffffe0", lineWidth: 3.5, fillStyle: style ? scene.muted : scene.ink });
    pen.strokeText(words, 0, 0);
    pen.fillText(words, 0, 0);
    pen.restore();
    return true;
  }
}
