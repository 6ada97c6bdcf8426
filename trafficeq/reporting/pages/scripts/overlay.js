// What lies over a map's roads: traces, trails, badges and dots, and labels for the most important.

import { ACCENT, INK, LOSS, MUTED } from "pages/painter.js";

/** @import { Labeller } from "pages/labels.js" */
/** @import { Badges, OverlayData, Point } from "pages/map-data.js" */
/** @import { Painter } from "pages/painter.js" */
/** @import { Scene } from "pages/scene.js" */
/** @typedef {Pick<Badges, "shape" | "colour" | "letter" | "ink">} Look */
/** @typedef {{look: Look, x: number, y: number, radius: number, tip?: string[]}} Badge */
/** @typedef {{start: Point, end: Point, middle: Point}} Room */

const PIXELS = 1.3; // to a point of a picture
const [CALLOUT, BOX] = [10.5, 16]; // the size of its letters, and half its height
const LEADERS = [24, 36, 52, 72, 96, 130, 170]; // the lengths to try
/** @type {OverlayData} */
const NOTHING = { badges: [], trails: [], traces: [], callouts: [] };

/**
 * Circles whose areas show gains and losses, the largest beneath.
 * @param {Scene} scene
 * @returns {Badge[]}
 */
function dotsOf(scene) {
  const { places = [], shares = [], tips = [] } = scene.data.dots ?? {};
  const dots = shares.map((share, k) => {
    const [x, y] = scene.toScreen(places[2 * k], places[2 * k + 1]);
    /** @type {Look} */
    const look = { shape: "disc", colour: `${share > 0 ? ACCENT : LOSS}d9`, letter: "", ink: "" };
    return { look, x, y, radius: Math.max(2, 0.02 * scene.width * Math.sqrt(Math.abs(share))), tip: tips[k] };
  });
  return dots.sort((a, b) => b.radius - a.radius);
}

export class Overlay {
  /** @param {Scene} scene */
  constructor(scene) {
    this.scene = scene;
    this.data = scene.view.overlay ?? NOTHING;
    this.scale = PIXELS * Math.min(1, Math.max(0.7, scene.width / 900));
    // The small badges grow as the reader zooms in, until they can be pointed at.
    const growth = (scene.camera.zoom / scene.home.zoom) ** 0.4;
    /** @type {Badge[]} */
    const badges = this.data.badges.flatMap((look) => {
      const radius = this.scale * Math.max(look.radius, Math.min(look.radius * growth, 4));
      return Array.from({ length: look.places.length / 2 }, (_, k) => {
        const [x, y] = scene.toScreen(look.places[2 * k], look.places[2 * k + 1]);
        return { look, x, y, radius, tip: look.tips[k] };
      });
    });
    this.badges = [...dotsOf(scene), ...badges].filter(
      ({ x, y }) => x > 0 && y > 0 && x < scene.width && y < scene.height,
    );
  }

  /** @param {Painter} painter */
  draw(painter) {
    const { pen } = painter;
    for (const { colour, width, lines } of this.data.traces) {
      painter.trace(lines);
      Object.assign(pen, { strokeStyle: colour, lineWidth: width * this.scale }).stroke();
    }
    for (const trail of this.data.trails) this.drawTrail(pen, trail);
    for (const badge of this.badges) this.drawBadge(pen, badge);
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {OverlayData["trails"][number]} trail
   */
  drawTrail(pen, { colour, width, links, shares }) {
    pen.beginPath();
    links.forEach((link, k) => {
      const start = this.scene.along(link, 1 - shares[k]);
      let ahead = (1 - shares[k]) * start.length;
      pen.moveTo(start.x, start.y);
      this.scene.pieces(link, (x, y, dx, dy) => {
        ahead -= Math.hypot(dx, dy);
        if (ahead <= 0) pen.lineTo(x + dx, y + dy);
      });
    });
    Object.assign(pen, { strokeStyle: colour, lineWidth: width * this.scale }).stroke();
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Badge} badge
   */
  drawBadge(pen, { look, x, y, radius }) {
    pen.save();
    pen.beginPath();
    if (look.shape === "square") pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
    else pen.arc(x, y, radius, 0, 2 * Math.PI);
    if (look.shape === "dashed") pen.setLineDash([3, 3.5]);
    if (["ring", "dashed"].includes(look.shape)) {
      Object.assign(pen, { strokeStyle: look.colour, lineWidth: 1.7 }).stroke();
    } else {
      Object.assign(pen, { fillStyle: look.colour, strokeStyle: "white", lineWidth: Math.min(1, radius / 5) }).fill();
      pen.stroke();
      const size = (look.letter.length > 1 ? 1.15 : 1.4) * radius;
      Object.assign(pen, { fillStyle: look.ink, font: `bold ${size}px sans-serif` });
      pen.fillText(look.letter, x, y + 0.08 * radius);
    }
    pen.restore();
  }

  /**
   * Before any other label, so that these have the first choice of room.
   * @param {Labeller} labeller
   */
  label(labeller) {
    for (const { x, y, radius } of this.badges)
      if (radius > 3.5) labeller.take(labeller.cells(x, y, 0, radius, radius));
    for (const [name, figures, ...place] of this.data.callouts) {
      const at = this.scene.toScreen(...place);
      const half = Math.max(labeller.measure(name, CALLOUT, "bold"), labeller.measure(figures, CALLOUT)) / 2 + 5;
      const room = this.roomNear(labeller, at, half, false) ?? this.roomNear(labeller, at, half, true);
      if (room) this.callOut(labeller, [name, figures], room, half);
    }
  }

  /**
   * A line from a point, and a box at its far end. Among close badges, the line must cross one.
   * @param {Labeller} labeller
   * @param {Point} point
   * @param {number} half of the box's width
   * @param {boolean} mayCross
   * @returns {Room | undefined}
   */
  roomNear(labeller, [x, y], half, mayCross) {
    for (const clear of LEADERS) {
      for (const angle of [6, 2, 7, 5, 1, 3, 0, 4].map((turn) => (turn * Math.PI) / 4)) {
        /** @type {(reach: number) => Point} */
        const at = (reach) => [x + Math.cos(angle) * reach, y + Math.sin(angle) * reach];
        const end = at(clear);
        /** @type {Point} */
        const middle = [end[0] + Math.round(Math.cos(angle)) * half, end[1] + Math.round(Math.sin(angle)) * BOX];
        const line = labeller.cells(...at((clear + 19) / 2), angle, (clear - 19) / 2, 0);
        const box = labeller.cells(...middle, 0, half + 3, BOX + 3);
        if (!labeller.isFree(box) || line.includes(-1) || !(mayCross || labeller.isFree(line))) continue;
        labeller.take([...line, ...box]);
        return { start: at(8), end, middle };
      }
    }
  }

  /**
   * @param {Labeller} labeller
   * @param {string[]} lines
   * @param {Room} room
   * @param {number} half
   */
  callOut(labeller, lines, { start, end, middle: [x, y] }, half) {
    const { pen } = labeller;
    Object.assign(pen, { strokeStyle: INK, lineWidth: 0.8 }).stroke(new Path2D(`M${start}L${end}`));
    Object.assign(pen, { fillStyle: "white", strokeStyle: MUTED }).fillRect(x - half, y - BOX, 2 * half, 2 * BOX);
    pen.strokeRect(x - half, y - BOX, 2 * half, 2 * BOX);
    pen.fillStyle = INK;
    lines.forEach((line, k) => {
      labeller.measure(line, CALLOUT, k ? "" : "bold");
      pen.fillText(line, x, y + (k - 0.45) * 1.25 * CALLOUT);
    });
  }

  /**
   * The lines for the topmost badge under a point.
   * @param {Point} point
   */
  tipAt([px, py]) {
    return this.badges.findLast(({ x, y, radius, tip }) => tip && Math.hypot(x - px, y - py) <= radius + 2)?.tip;
  }
}
