// Draws a scene's bands, water and signs.

import { themeColour } from "pages/dom.js";

/** @import { Point } from "pages/map-data.js" */
/** @import { Scene } from "pages/scene.js" */

const MOST_CROSSES = 60;
const MOST_RINGS = 8;
const BATCH = 50; // bare roads to a stroke
const [FOOT, MILE] = [0.3048, 1609.344];
export const [INK, MUTED, ROAD, WATER, ACCENT, LOSS] = ["ink", "muted", "road", "water", "accent", "loss"].map(
  themeColour,
);

/** @param {number} value */
function roundBelow(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((step) => step * power <= value) ?? 1);
}

/**
 * The unit to give a distance in: its metres, and its name.
 * @param {number} metres
 * @param {boolean} inMiles
 * @returns {[number, string]}
 */
export function unitFor(metres, inMiles) {
  if (inMiles) return metres >= MILE ? [MILE, "mi"] : [FOOT, "ft"];
  return metres >= 1000 ? [1000, "km"] : [1, "m"];
}

export class Painter {
  /**
   * @param {Scene} scene
   * @param {CanvasRenderingContext2D} pen
   */
  constructor(scene, pen) {
    this.scene = scene;
    this.pen = pen;
  }

  draw() {
    const { visible, widths, closed, outlined, data, widest } = this.scene;
    this.backdrop();
    const hairline = Math.max(0.4, Math.min(1.5, widest / 14));
    const bare = visible.filter((link) => !widths[link] && !closed.has(link));
    for (let k = 0; k < bare.length; k += BATCH) this.stroke(bare.slice(k, k + BATCH), hairline, ROAD);
    for (const link of visible) if (widths[link]) this.stroke([link], widths[link], this.colourOf(link));
    const marked = visible.filter((link) => outlined.has(link));
    this.outline(marked, 1.3);
    for (const link of outlined.size <= MOST_RINGS ? marked : []) this.ringIfShort(link);
    this.closures(visible.filter((link) => closed.has(link)));
    for (const link of visible.length <= data.few ? visible : []) this.arrow(link);
    this.areaEdges();
    if (data.metres) this.scaleBar(data.metres);
  }

  /**
   * @param {number[]} links
   * @param {number} width
   * @param {string} colour
   */
  stroke(links, width, colour) {
    const [{ screen, data }, pen] = [this.scene, this.pen];
    pen.lineWidth = width;
    pen.strokeStyle = colour;
    pen.beginPath();
    for (const link of links) {
      const first = 2 * data.start[link];
      pen.moveTo(screen[first], screen[first + 1]);
      for (let k = first + 2; k < 2 * data.start[link + 1]; k += 2) pen.lineTo(screen[k], screen[k + 1]);
    }
    pen.stroke();
  }

  /** @param {number} link */
  colourOf(link) {
    const { view, widths } = this.scene;
    return widths[link] ? view.colours[view.swatch[link]] : ROAD;
  }

  /**
   * @param {number[]} links
   * @param {number} rim
   */
  outline(links, rim, colour = INK) {
    /** @param {number} link */
    const inner = (link) => Math.max(this.scene.widths[link], 1.5);
    for (const link of links) this.stroke([link], inner(link) + 2 * rim, colour);
    for (const link of links) this.stroke([link], inner(link), this.colourOf(link));
  }

  /**
   * @param {Point} centre
   * @param {number} radius
   * @param {number} width
   */
  ring([x, y], radius, width, colour = INK) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width }).stroke();
  }

  /** @param {number} link */
  ringIfShort(link) {
    const { x, y, length } = this.scene.along(link, 0.5);
    if (length <= 10) this.ring([x, y], 12, 1.8);
  }

  /** @param {number[][]} lines on the grid */
  trace(lines) {
    this.pen.beginPath();
    for (const line of lines) {
      for (let k = 0; k < line.length; k += 2)
        this.pen[k ? "lineTo" : "moveTo"](...this.scene.toScreen(line[k], line[k + 1]));
    }
  }

  areaEdges() {
    const { pen, scene } = this;
    this.trace(scene.view.edges);
    pen.setLineDash([6, 6]);
    Object.assign(pen, { strokeStyle: scene.data.edge, lineWidth: 2.2 }).stroke();
    pen.setLineDash([]);
  }

  backdrop() {
    const { pen, scene } = this;
    Object.assign(pen, { fillStyle: WATER, strokeStyle: WATER, lineWidth: 3 });
    this.trace(scene.data.areas.flat());
    pen.fill();
    this.trace(scene.data.waterways);
    pen.stroke();
  }

  /** @param {number[]} links */
  closures(links) {
    const { pen, scene } = this;
    pen.setLineDash([3, 4]);
    for (const link of links) this.stroke([link], 1.5, INK);
    pen.setLineDash([]);
    if (links.length > MOST_CROSSES) return;
    const middles = links.map((link) => scene.along(link, 0.5));
    const crosses = new Path2D(middles.map(({ x, y }) => `M${x - 4} ${y - 4}l8 8m0 -8l-8 8`).join(""));
    Object.assign(pen, { strokeStyle: "white", lineWidth: 5.5 }).stroke(crosses);
    Object.assign(pen, { strokeStyle: INK, lineWidth: 2.8 }).stroke(crosses);
  }

  /** @param {number} link */
  arrow(link) {
    const { pen, scene } = this;
    const { x, y, angle, length } = scene.along(link, 0.5);
    const inside = scene.widths[link] > 6.5;
    if (length < 30 || scene.closed.has(link) || !(inside || scene.centred.has(link))) return;
    const size = inside ? Math.min(0.33 * scene.widths[link], 5) : scene.widths[link] / 2 + 3;
    pen.save();
    pen.translate(x, y);
    pen.rotate(angle);
    pen.scale(size, size);
    pen.fillStyle = inside ? "white" : this.colourOf(link);
    pen.fill(new Path2D("M1.7 0L-1.3 1L-0.6 0L-1.3 -1Z"));
    pen.restore();
  }

  /** @param {number} metresPerStep */
  scaleBar(metresPerStep) {
    const { pen, scene } = this;
    const metresPerPixel = metresPerStep / scene.scale;
    const [metres, unit] = unitFor(130 * metresPerPixel, scene.data.inMiles);
    const count = roundBelow((130 * metresPerPixel) / metres);
    const [length, x, y] = [(count * metres) / metresPerPixel, scene.width - 14, scene.height - 12];
    Object.assign(pen, { strokeStyle: MUTED, fillStyle: MUTED, lineWidth: 1, font: "11px sans-serif" });
    pen.stroke(new Path2D(`M${x} ${y - 5}v5h${-length}v-5`));
    pen.fillText(`${count.toLocaleString("en")} ${unit}`, x - length / 2, y - 9);
  }
}
