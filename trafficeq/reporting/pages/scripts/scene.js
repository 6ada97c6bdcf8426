// Where a map's bands lie on its canvas. The data's points lie about (0, 0), and `camera` says which
// of them is at the canvas's centre and how far the reader has zoomed in. Other lengths are CSS pixels.

/** @import { MapData, Point } from "pages/map-data.js" */
/** @typedef {{x: number, y: number, zoom: number}} Camera */
/** @typedef {{data: MapData, right: Float32Array, camera: Camera, width: number, height: number}} Earlier */

/**
 * Per point, the step that moves its line one pixel to the right, mitred at the bends.
 * @param {MapData} data
 */
function rightwardSteps({ points, start }) {
  const steps = new Float32Array(points.length);
  /** @param {number} k */
  const heading = (k) => {
    const [x, y] = [points[2 * k + 2] - points[2 * k], points[2 * k + 3] - points[2 * k + 1]];
    const length = Math.hypot(x, y) || 1;
    return [x / length, y / length];
  };
  for (let link = 0; link < start.length - 1; link++) {
    for (let k = start[link]; k < start[link + 1]; k++) {
      const [ax, ay] = heading(Math.max(k - 1, start[link]));
      const [bx, by] = heading(Math.min(k, start[link + 1] - 2));
      const mitre = Math.max(1 + ax * bx + ay * by, 0.5);
      steps[2 * k] = -(ay + by) / mitre;
      steps[2 * k + 1] = (ax + bx) / mitre;
    }
  }
  return steps;
}

export class Scene {
  width = 0;
  height = 0;
  fit = 1;
  widest = 0;
  /** @type {Camera} */
  home = { x: 0, y: 0, zoom: 1 };
  /** @type {number[]} */
  visible = [];

  /**
   * @param {MapData} data
   * @param {number} view
   * @param {Earlier} [earlier] the scene whose place it takes
   */
  constructor(data, view, earlier) {
    this.data = data;
    this.view = data.views[view];
    this.count = data.id.length;
    this.isDiagram = this.count <= data.few;
    this.closed = new Set(this.view.closed);
    this.outlined = new Set(this.view.outlined);
    this.centred = new Set(data.centred);
    this.centroids = new Set(data.centroids);
    this.copies = new Set(data.copies);
    this.right = earlier && earlier.data.points === data.points ? earlier.right : rightwardSteps(data);
    this.screen = new Float32Array(data.points.length); // the middle line of every band
    this.widths = new Float32Array(this.count);
    this.order = this.drawingOrder();
    /** @type {Camera} */
    this.camera = earlier?.camera ?? this.home;
    if (earlier) this.resize(earlier.width, earlier.height);
  }

  // Main roads lie over minor ones, and within each kind the later colours lie on top.
  drawingOrder() {
    const { share, swatch, colours } = this.view;
    const level = share.map((own, link) => {
      const isMain = own > 0.2 && colours[swatch[link]] !== this.data.faint;
      return 2 * ((isMain ? colours.length : 0) + swatch[link]) + own;
    });
    return [...share.keys()].filter((link) => !this.copies.has(link)).sort((a, b) => level[a] - level[b]);
  }

  /**
   * @param {number} width
   * @param {number} height
   */
  resize(width, height) {
    const [across, down] = this.data.size;
    const margin = this.isDiagram ? 90 : 64;
    const isHome = this.camera === this.home;
    this.width = width;
    this.height = height;
    this.fit = Math.min(
      Math.max(width - 1.4 * margin, 0.7 * width) / across,
      Math.max(height - margin, 0.7 * height) / down,
    );
    this.home = { x: 0, y: 0, zoom: 1 };
    if (this.data.box) {
      const [left, bottom, right, top] = this.data.box;
      const zoom = Math.min(width / (right - left || 1), height / (bottom - top || 1)) / this.fit;
      if (zoom > 1) this.home = { x: (left + right) / 2, y: (bottom + top) / 2, zoom };
    }
    if (isHome) this.camera = this.home;
  }

  get scale() {
    return this.fit * this.camera.zoom;
  }

  /**
   * @param {number} x
   * @param {number} y
   * @returns {Point}
   */
  toScreen(x, y) {
    const { camera, scale } = this;
    return [(x - camera.x) * scale + this.width / 2, (y - camera.y) * scale + this.height / 2];
  }

  /**
   * @param {Point} point on the screen
   * @returns {Point}
   */
  toGrid([x, y]) {
    const { camera, scale } = this;
    return [(x - this.width / 2) / scale + camera.x, (y - this.height / 2) / scale + camera.y];
  }

  // Places every band for the present camera, and lists those that can be seen.
  lay() {
    const { data, screen, right, scale } = this;
    const { share } = this.view;
    this.widest = this.width * Math.min(0.02, data.widest * (this.camera.zoom / this.home.zoom) ** 0.3);
    const thinnest = data.thinnest * this.widest;
    const [left, top] = this.toScreen(0, 0);
    const stacked = new Float32Array(this.count);
    const seen = new Uint8Array(this.count);
    for (let link = 0; link < this.count; link++) {
      const width = share[link] && Math.max(share[link] * this.widest, thinnest);
      const taken = Math.max(width, thinnest) + data.gap * this.widest;
      const offset = this.centred.has(link) ? 0 : (stacked[data.lane[link]] + taken / 2) * data.side;
      stacked[data.lane[link]] += taken;
      this.widths[link] = width;
      let sides = 15; // a bit for each edge of the canvas that all points so far lie beyond
      for (let k = 2 * data.start[link]; k < 2 * data.start[link + 1]; k += 2) {
        const x = data.points[k] * scale + left + right[k] * offset;
        const y = data.points[k + 1] * scale + top + right[k + 1] * offset;
        screen[k] = x;
        screen[k + 1] = y;
        sides &=
          +(x < -width) | (+(x > this.width + width) << 1) | (+(y < -width) << 2) | (+(y > this.height + width) << 3);
      }
      seen[link] = +(sides === 0);
    }
    this.visible = this.order.filter((link) => seen[link]);
  }

  /**
   * Visits each straight piece of a band.
   * @param {number} link
   * @param {(x: number, y: number, dx: number, dy: number) => void} visit
   */
  pieces(link, visit) {
    const { screen } = this;
    for (let k = 2 * this.data.start[link]; k < 2 * this.data.start[link + 1] - 2; k += 2) {
      visit(screen[k], screen[k + 1], screen[k + 2] - screen[k], screen[k + 3] - screen[k + 1]);
    }
  }

  /**
   * The point at a share of a band's length, the direction of travel there, and the whole length.
   * @param {number} link
   * @param {number} share
   */
  along(link, share) {
    let length = 0;
    this.pieces(link, (_x, _y, dx, dy) => {
      length += Math.hypot(dx, dy);
    });
    let left = share * length;
    let found = { x: 0, y: 0, angle: 0, length };
    this.pieces(link, (x, y, dx, dy) => {
      const angle = Math.atan2(dy, dx);
      if (left >= 0) found = { x: x + Math.cos(angle) * left, y: y + Math.sin(angle) * left, angle, length };
      left -= Math.hypot(dx, dy);
    });
    return found;
  }

  /**
   * The band under a point, or else the nearest within `reach`, or else -1.
   * @param {Point} point
   * @param {number} reach
   */
  linkAt([px, py], reach) {
    let [nearest, least] = [-1, reach];
    for (const link of this.visible) {
      const half = this.widths[link] / 2;
      this.pieces(link, (x, y, dx, dy) => {
        if (Math.abs(px - x) > Math.abs(dx) + half + reach) return;
        const along = Math.max(0, Math.min(1, ((px - x) * dx + (py - y) * dy) / (dx * dx + dy * dy || 1)));
        const distance = Math.hypot(x + along * dx - px, y + along * dy - py);
        // Inside a band the score is below zero, and lowest on its middle line.
        const score = distance < half ? distance / half - 1 : distance - half;
        if (score <= least) [nearest, least] = [link, score];
      });
    }
    return nearest;
  }

  /** @param {number} node */
  placeOf(node) {
    return this.toScreen(this.data.places[2 * node], this.data.places[2 * node + 1]);
  }

  /**
   * The nearest end of a link within `reach`, or else -1.
   * @param {Point} point
   * @param {number} reach
   * @param {(node: number) => boolean} suits
   */
  nodeAt([px, py], reach, suits) {
    let [nearest, least] = [-1, reach];
    for (const link of this.visible) {
      for (const node of [this.data.tail[link], this.data.head[link]]) {
        const [x, y] = this.placeOf(node);
        const distance = Math.hypot(x - px, y - py);
        if (distance < least && suits(node)) [nearest, least] = [node, distance];
      }
    }
    return nearest;
  }
}
