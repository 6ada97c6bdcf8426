// Node ids, figures and road names. A label that would cover another is dropped, so a grid
// keeps the cells that labels and wide bands have taken.

import { INK, MUTED } from "pages/painter.js";

/** @import { Overlay } from "pages/overlay.js" */
/** @import { Scene } from "pages/scene.js" */

const MOST_NAMES = 20;
const MOST_ZONES = 40;
const MOST_TRIES = 1500;
const CELL = 2;
const NARROW = 0.0025; // of the map's width: a name may lie across a narrower band

/**
 * @param {string} words
 * @param {number} most
 */
function shortened(words, most) {
  return words.length > most ? `${words.slice(0, most - 1)}…` : words;
}

export class Labeller {
  named = new Set([""]);
  /** @type {Map<number, number[]>[] | undefined} by node, the links that start there, and those that end */
  meeting;

  /**
   * @param {Scene} scene
   * @param {CanvasRenderingContext2D} pen
   */
  constructor(scene, pen) {
    this.scene = scene;
    this.pen = pen;
    this.data = scene.data;
    this.across = Math.ceil(scene.width / CELL);
    this.taken = new Uint8Array(this.across * Math.ceil(scene.height / CELL));
  }

  /** @param {Overlay} overlay */
  draw(overlay) {
    const { scene, data } = this;
    const { share, label } = scene.view;
    /** @param {number} link */
    const marked = (link) => scene.closed.has(link) || scene.outlined.has(link);
    const links = [...scene.visible].sort((a, b) => share[b] - share[a]);
    const nodes = [...new Set(links.flatMap((link) => [data.tail[link], data.head[link]]))];
    const size = Math.max(7, Math.min(scene.width / 45, links.length <= 20 ? 14 : links.length <= 50 ? 12 : 10.5));
    for (const node of scene.isDiagram ? nodes : []) {
      if (data.dots || !overlay.tipAt(scene.placeOf(node))) this.node(node, size);
    }
    if (scene.isDiagram && scene.view.overlay) this.keepOff(links);
    overlay.label(this);
    if (!scene.isDiagram) this.roads(links.filter(marked), size);
    this.keepOff(links.slice(0, MOST_TRIES).filter((link) => scene.widths[link] > NARROW * scene.width));
    for (const link of links.length <= data.few ? links : []) {
      // Beside a very short link, a figure would be read as its neighbour's.
      if (scene.along(link, 0.5).length < 4 * size) continue;
      if (share[link] || scene.isDiagram) this.beside(link, data.side, label[link], size, true);
    }
    this.towns(1.2 * size);
    this.roads(links, size);
    if (links.length > data.few && scene.camera.zoom > scene.home.zoom) this.figures(links, size);
    if (!scene.isDiagram)
      this.zones(
        nodes.filter((node) => scene.centroids.has(node)),
        size,
      );
  }

  /**
   * On the bands that are long enough, and once for a run of links with the same figure.
   * @param {number[]} links
   * @param {number} size
   */
  figures(links, size) {
    const { scene, data } = this;
    const { share, label } = scene.view;
    /** @type {[string, number, number][]} */
    const written = [];
    for (const link of links.slice(0, MOST_TRIES).filter((each) => share[each])) {
      const { x, y, length } = scene.along(link, 0.5);
      const repeats = written.some(([words, u, v]) => words === label[link] && Math.hypot(u - x, v - y) < 25 * size);
      if (length < 4 * size || repeats) continue;
      if (this.beside(link, data.side, label[link], size, false)) written.push([label[link], x, y]);
    }
  }

  /**
   * How far the road runs on straight from a link's middle, on the side where that ends sooner.
   * @param {number} link
   * @param {number} enough
   */
  straightReach(link, enough) {
    const { scene, data } = this;
    const { angle, length } = scene.along(link, 0.5);
    this.meeting ??= [data.tail, data.head].map((end) => {
      const at = new Map();
      for (const each of scene.visible) at.get(end[each])?.push(each) ?? at.set(end[each], [each]);
      return at;
    });
    const { meeting } = this;
    /** @param {number} next */
    const inLine = (next) =>
      data.name[next] === data.name[link] && Math.cos(scene.along(next, 0.5).angle - angle) > 0.9;
    const reaches = [data.head, data.tail].map((end, way) => {
      let [reach, at] = [length / 2, link];
      for (let steps = 0; steps < 30 && reach < enough; steps++) {
        at = meeting[way].get(end[at])?.find(inLine) ?? -1;
        if (at < 0) break;
        reach += scene.along(at, 0.5).length;
      }
      return reach;
    });
    return Math.min(...reaches);
  }

  /**
   * The cells under a turned rectangle, with -1 for any that is off the canvas.
   * @param {number} x
   * @param {number} y
   * @param {number} angle
   * @param {number} halfLength
   * @param {number} halfWidth
   */
  cells(x, y, angle, halfLength, halfWidth) {
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    const found = [];
    for (let along = -halfLength; along <= halfLength; along += CELL) {
      for (let across = -halfWidth; across <= halfWidth; across += CELL) {
        const [u, v] = [x + along * cos - across * sin, y + along * sin + across * cos];
        const inside = u >= 0 && v >= 0 && u < this.scene.width && v < this.scene.height;
        found.push(inside ? Math.floor(v / CELL) * this.across + Math.floor(u / CELL) : -1);
      }
    }
    return found;
  }

  /** @param {number[]} cells */
  isFree(cells) {
    return cells.every((cell) => cell >= 0 && !this.taken[cell]);
  }

  /** @param {number[]} cells */
  take(cells) {
    for (const cell of cells) if (cell >= 0) this.taken[cell] = 1;
  }

  /** @param {number[]} links */
  keepOff(links) {
    const { scene } = this;
    for (const link of links) {
      scene.pieces(link, (x, y, dx, dy) => {
        const half = Math.min(Math.hypot(dx, dy) / 2, scene.width);
        this.take(this.cells(x + dx / 2, y + dy / 2, Math.atan2(dy, dx), half, scene.widths[link] / 2));
      });
    }
  }

  /**
   * @param {string} words
   * @param {number} size
   */
  measure(words, size, style = "") {
    this.pen.font = `${style} ${size}px system-ui, "Segoe UI", sans-serif`;
    return this.pen.measureText(words).width;
  }

  /**
   * @param {number} node
   * @param {number} size
   */
  node(node, size) {
    const { pen } = this;
    const [[x, y], name, radius] = [this.scene.placeOf(node), shortened(this.data.nodeId[node], 20), 1.15 * size];
    const spine = Math.max(this.measure(name, size) - 1.3 * radius, 0) / 2;
    Object.assign(pen, { fillStyle: "white", strokeStyle: INK, lineWidth: 1.1 });
    pen.beginPath();
    pen.arc(x - spine, y, radius, Math.PI / 2, -Math.PI / 2);
    pen.arc(x + spine, y, radius, -Math.PI / 2, Math.PI / 2);
    pen.closePath();
    pen.fill();
    pen.stroke();
    Object.assign(pen, { fillStyle: INK }).fillText(name, x, y + 0.5);
    this.take(this.cells(x, y, 0, 0.85 * (spine + radius), 0.85 * radius));
  }

  /**
   * Zones that have a name for an id are written beyond the end of their connectors.
   * @param {number[]} nodes
   * @param {number} size
   */
  zones(nodes, size) {
    const { data } = this;
    for (const node of nodes.length <= MOST_ZONES ? nodes : []) {
      if (/^\d+$/.test(data.zones[node]) || data.towns.some(([name]) => name === data.zones[node])) continue;
      const link = this.scene.visible.find((each) => data.tail[each] === node || data.head[each] === node) ?? 0;
      const [[x, y], [fromX, fromY]] = [node, data.tail[link] + data.head[link] - node].map((end) =>
        this.scene.placeOf(end),
      );
      const outwards = Math.atan2(y - fromY, x - fromX);
      const name = shortened(data.zones[node], 24);
      const clear = 6 + this.scene.widths[link];
      [0, 0.5, -0.5].some((turn) => this.write(x, y, outwards + turn * Math.PI, clear, name, size, 0, "italic"));
    }
  }

  /** @param {number} size */
  towns(size) {
    let written = 0;
    for (const [name, ...place] of this.data.towns.slice(0, MOST_TRIES)) {
      const [x, y] = this.scene.toScreen(...place);
      /** @type {(clear: number) => (turn: number) => boolean} */
      const fits = (clear) => (turn) => this.write(x, y, turn * Math.PI, clear, shortened(name, 30), size, 0, "italic");
      if (written < MOST_NAMES && [6, 18, 32].some((clear) => [-0.5, 0.5, 0, 1].some(fits(clear)))) written++;
    }
  }

  /**
   * @param {number[]} links
   * @param {number} size
   */
  roads(links, size) {
    const { scene, data, named } = this;
    for (const link of links.slice(0, MOST_TRIES)) {
      const isStub = scene.centroids.has(data.tail[link]) || scene.centroids.has(data.head[link]);
      if (named.size > MOST_NAMES) return;
      if (named.has(data.name[link]) || (isStub && !scene.isDiagram)) continue;
      const name = shortened(data.name[link], 30);
      const needed = 0.2 * this.measure(name, size);
      if (this.straightReach(link, needed) < needed) continue;
      const side = scene.centred.has(link) ? -data.side : data.side;
      if (this.beside(link, side, name, size, false)) named.add(data.name[link]);
    }
  }

  /**
   * @param {number} link
   * @param {number} side
   * @param {string} words
   * @param {number} size
   * @param {boolean} upright
   */
  beside(link, side, words, size, upright) {
    const width = this.scene.widths[link];
    return [0.5, 0.38, 0.62, 0.26, 0.74].some((share) => {
      const { x, y, angle } = this.scene.along(link, share);
      const reading = upright ? 0 : Math.cos(angle) >= 0 ? angle : angle + Math.PI;
      return this.write(x, y, angle + (side * Math.PI) / 2, width / 2 + 5.5, words, size, reading);
    });
  }

  /**
   * Writes at least `clear` away from (x, y), in the direction `towards`, if there is room.
   * @param {number} x
   * @param {number} y
   * @param {number} towards
   * @param {number} clear
   * @param {string} words
   * @param {number} size
   * @param {number} reading
   */
  write(x, y, towards, clear, words, size, reading, style = "") {
    const { pen } = this;
    const [halfWidth, halfHeight] = [this.measure(words, size, style) / 2, 0.45 * size];
    const reach =
      clear + Math.abs(Math.cos(towards - reading)) * halfWidth + Math.abs(Math.sin(towards - reading)) * halfHeight;
    [x, y] = [x + Math.cos(towards) * reach, y + Math.sin(towards) * reach];
    const cells = this.cells(x, y, reading, halfWidth + 2, halfHeight);
    if (!this.isFree(cells)) return false;
    this.take(cells);
    pen.save();
    pen.translate(x, y);
    pen.rotate(reading);
    Object.assign(pen, { strokeStyle: "#ffffffe0", lineWidth: 3.5, fillStyle: style ? MUTED : INK });
    pen.strokeText(words, 0, 0);
    pen.fillText(words, 0, 0);
    pen.restore();
    return true;
  }
}
