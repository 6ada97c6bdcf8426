// One interactive map: its two canvases, its camera, what is picked out, and its pop-up.

import { element, part } from "pages/dom.js";
import { listenToKeys, listenToPointers } from "pages/gestures.js";
import { Labeller } from "pages/labels.js";
import { unpack } from "pages/map-data.js";
import { Overlay } from "pages/overlay.js";
import { Painter } from "pages/painter.js";
import { Scene } from "pages/scene.js";
import { Search } from "pages/search.js";
import { Streets } from "pages/streets.js";
import { Basemap } from "pages/tiles.js";

/** @import { MapData, Point } from "pages/map-data.js" */
/** @import { Match } from "pages/matches.js" */
/** @import { Camera } from "pages/scene.js" */

const MOST_ZOOM = 2000;
const SLOW_DRAWING = 30; // ms; beyond this a moving map shows its last picture, shifted
const LEAST_VIEW = 600; // m, from top to bottom, around a place that is revealed
const HIGHLIGHT = "#ffe14dcc";

export class FlowMap {
  /** @type {{links: string[], nodes: string[]}} by id, as rows may change with an update */
  marked = { links: [], nodes: [] };
  density = 2;
  isSlow = false;
  zoomsOnDoubleClick = true;
  /** @type {number | undefined} */
  pending;
  /** @type {Streets | undefined} */
  #streets;
  /** @type {(link: number, point: Point) => void} */
  onClick = () => {};
  /** @type {(match: Match) => void} */
  onFind = () => {};
  /** @type {(painter: Painter) => void} draws over all else */
  onMark = () => {};

  /** @param {HTMLElement} figure */
  constructor(figure) {
    /** @type {MapData} */
    const data = unpack(JSON.parse(part(figure, "script", HTMLElement).textContent));
    this.figure = figure;
    this.fillsWindow = figure.closest(".editor") !== null;
    this.frame = part(figure, ".view", HTMLElement);
    this.tip = part(figure, ".tip", HTMLElement);
    this.canvas = part(figure, "canvas", HTMLCanvasElement);
    this.markCanvas = part(figure, "canvas + canvas", HTMLCanvasElement);
    this.scene = new Scene(data, 0);
    this.overlay = new Overlay(this.scene);
    this.drawn = this.scene.camera;
    this.basemap = data.tiles && new Basemap(data.tiles, () => this.drawSoon());
    this.search = new Search(this);
    this.fitWindow();
    this.resize();
    new ResizeObserver(() => this.resize()).observe(this.frame);
    listenToPointers(this);
    listenToKeys(this);
    this.listenToViews();
  }

  get streets() {
    if (this.#streets?.data.id !== this.scene.data.id) this.#streets = new Streets(this.scene.data);
    return this.#streets;
  }

  /** @returns {Point} */
  get middle() {
    return [this.scene.width / 2, this.scene.height / 2];
  }

  listenToViews() {
    const views = this.figure.querySelector("select");
    if (!views) return;
    views.selectedIndex = 0; // a reload would keep the reader's choice, but not its map
    views.addEventListener("change", () => {
      this.figure.querySelectorAll(".legend").forEach((legend, k) => {
        legend.toggleAttribute("hidden", k !== views.selectedIndex);
      });
      this.update({}, views.selectedIndex);
    });
  }

  // A tall map is made flatter, so that it can be seen whole on a laptop.
  fitWindow() {
    const { clientWidth: width, clientHeight: height, style } = this.frame;
    const room = Math.max(0.8 * window.innerHeight, 480);
    if (height > room && !this.fillsWindow) style.aspectRatio = `${width / room}`;
  }

  resize() {
    const { clientWidth: width, clientHeight: height } = this.frame;
    if (!width || !height || (width === this.scene.width && height === this.scene.height)) return;
    this.scene.resize(width, height);
    // Two pixels to one keep a map sharp on paper too. The editor's is for the screen, and must be quick.
    this.density = Math.max(this.fillsWindow ? 1.5 : 2, window.devicePixelRatio);
    for (const canvas of [this.canvas, this.markCanvas]) {
      Object.assign(canvas, { width: width * this.density, height: height * this.density });
    }
    this.draw();
  }

  /** @param {HTMLCanvasElement} canvas */
  cleanPainter(canvas) {
    const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    pen.setTransform(this.density, 0, 0, this.density, 0, 0);
    pen.clearRect(0, 0, this.scene.width, this.scene.height);
    Object.assign(pen, { lineCap: "round", lineJoin: "round", textAlign: "center", textBaseline: "middle" });
    return new Painter(this.scene, pen);
  }

  draw() {
    const { scene } = this;
    const began = performance.now();
    const painter = this.cleanPainter(this.canvas);
    clearTimeout(this.pending);
    this.pending = undefined;
    this.canvas.style.transform = "";
    scene.lay();
    this.basemap?.draw(scene, painter.pen);
    painter.draw();
    this.overlay = new Overlay(scene);
    this.overlay.draw(painter);
    if (scene.data.showLabels) new Labeller(scene, painter.pen).draw(this.overlay);
    this.drawMarks();
    this.drawn = scene.camera;
    // A browser puts off the real work of drawing, so the count of links is a sign too.
    this.isSlow = performance.now() - began > SLOW_DRAWING || scene.visible.length > 3000;
    this.figure.style.setProperty("--widest", `${(100 * scene.widest) / scene.width}cqw`);
  }

  drawSoon() {
    clearTimeout(this.pending);
    this.pending = setTimeout(() => this.draw(), 150);
  }

  /**
   * Takes other bands, and perhaps other links, and stays where it is.
   * @param {Partial<MapData>} data
   */
  update(data, view = 0) {
    const old = this.scene.data;
    this.scene = new Scene({ ...old, ...data, size: old.size, box: old.box }, view, this.scene);
    this.tip.hidden = true;
    this.draw();
  }

  /**
   * Keeps these links and nodes picked out.
   * @param {string[]} links
   * @param {string[]} nodes
   */
  mark(links, nodes) {
    this.marked = { links, nodes };
    this.drawMarks();
  }

  drawMarks() {
    const painter = this.cleanPainter(this.markCanvas);
    if (this.canvas.style.transform) return painter;
    const links = this.streets.rows(this.marked.links, "link");
    for (const link of links) painter.stroke([link], this.scene.widths[link] + 14, HIGHLIGHT);
    painter.outline(links, 1.5);
    painter.closures(links.filter((link) => this.scene.closed.has(link)));
    for (const node of this.streets.rows(this.marked.nodes, "node")) {
      painter.ring(this.scene.placeOf(node), 14, 8, HIGHLIGHT);
      painter.ring(this.scene.placeOf(node), 12, 2);
    }
    this.onMark(painter);
    return painter;
  }

  /**
   * The network's centre is kept within reach, so that the map cannot be lost.
   * @param {Camera} camera
   */
  moveTo({ x, y, zoom }) {
    const { scene } = this;
    const reach = Math.max(...scene.data.size) * 0.6;
    /** @param {number} value */
    const within = (value) => Math.max(-reach, Math.min(reach, value));
    scene.camera = { x: within(x), y: within(y), zoom };
    this.frame.classList.toggle("zoomed", zoom > scene.home.zoom);
    this.tip.hidden = true;
    if (!this.isSlow) return this.draw();
    const [left, top] = scene.toScreen(this.drawn.x, this.drawn.y);
    const shift = `${left - scene.width / 2}px, ${top - scene.height / 2}px`;
    this.canvas.style.transform = `translate(${shift}) scale(${zoom / this.drawn.zoom})`;
    this.drawMarks();
    this.drawSoon();
  }

  /**
   * Zooms about a point of the screen, and then shifts.
   * @param {Point} point
   * @param {number} factor
   * @param {Point} shift
   */
  move([x, y], factor, [dx, dy] = [0, 0]) {
    const { camera, scale, fit, width, height } = this.scene;
    const zoom = Math.max(1, Math.min(MOST_ZOOM, camera.zoom * factor));
    if (zoom === 1 && factor < 1) return this.moveTo({ x: 0, y: 0, zoom });
    /** @type {(centre: number, offset: number, shift: number) => number} */
    const held = (centre, offset, shift) => centre + offset / scale - (offset + shift) / (fit * zoom);
    this.moveTo({ x: held(camera.x, x - width / 2, dx), y: held(camera.y, y - height / 2, dy), zoom });
  }

  /**
   * Zooms to these links and nodes, picks them out, and shows the figures of one.
   * @param {number[]} links
   * @param {number[]} nodes
   */
  reveal(links, nodes, link = links.length === 1 ? links[0] : -1) {
    const { scene } = this;
    const { points, start, places, metres, size, id, nodeId } = scene.data;
    const flat = [
      ...links.flatMap((each) => points.slice(2 * start[each], 2 * start[each + 1])),
      ...nodes.flatMap((each) => places.slice(2 * each, 2 * each + 2)),
    ];
    if (!flat.length) return;
    const [[left, right], [top, bottom]] = [0, 1].map((axis) => {
      const values = flat.filter((_, k) => k % 2 === axis).sort((a, b) => a - b);
      return [values[0], values[values.length - 1]];
    });
    const least = scene.isDiagram ? Math.max(...size) / 2 : metres ? LEAST_VIEW / metres : Math.max(...size) / 12;
    const room = nodes.length > 1 || links.length > 20 ? 1.5 : 3;
    const scale = Math.min(
      scene.width / (room * (right - left)),
      scene.height / Math.max(room * (bottom - top), least),
    );
    this.marked = { links: links.map((each) => id[each]), nodes: nodes.map((each) => nodeId[each]) };
    this.moveTo({
      x: (left + right) / 2,
      y: (top + bottom) / 2,
      zoom: Math.max(1, Math.min(MOST_ZOOM, scale / scene.fit)),
    });
    if (link >= 0) {
      scene.lay();
      const { x, y } = scene.along(link, 0.5);
      this.move([x, y], 1, [this.middle[0] - x, this.middle[1] - y]);
    }
    this.draw();
    if (link >= 0) this.showLink(link, this.middle);
    else if (nodes.length === 1) this.showBadge(scene.placeOf(nodes[0]));
  }

  /**
   * Shows what lies at a point, and returns the link there, or -1.
   * @param {Point} point
   * @param {number} reach
   */
  point(point, reach) {
    if (this.pending) this.draw();
    const link = this.scene.linkAt(point, reach);
    if (this.showBadge(point)) return link;
    if (link < 0 || this.scene.data.dots) this.hideTip();
    else this.showLink(link, point);
    return link;
  }

  hideTip() {
    if (!this.tip.hidden) this.drawMarks();
    this.tip.hidden = true;
  }

  /**
   * @param {number} link
   * @param {Point} point
   */
  showLink(link, point) {
    const { data, view, closed, isDiagram } = this.scene;
    const [id, name, state] = [data.id[link], data.name[link], closed.has(link) ? " (closed)" : ""];
    const ends = `${data.nodeId[data.tail[link]]} → ${data.nodeId[data.head[link]]}`;
    const between = isDiagram ? "" : this.streets.between(this.streets.stretch(link));
    const isStreet = !isDiagram && Boolean(name || between);
    const details = view.details ?? (data.details.length ? data.details : [[view.title, view.label]]);
    const rows = details.filter(([, cells]) => !["", "–"].includes(cells[link]));
    this.drawMarks().outline([link], 2);
    this.showTip(point, [
      element("b", {}, isStreet ? (name || "Unnamed road") + state : `Link ${id}${name && `: ${name}`}`),
      element("p", {}, isStreet ? between : ends + state),
      ...rows.map(([heading, cells]) =>
        element("div", {}, element("span", {}, `${heading}`), element("span", {}, cells[link])),
      ),
      ...(isStreet ? [element("small", {}, `Link ${id}, node ${ends}`)] : []),
    ]);
  }

  /**
   * Says whether there is one at this point.
   * @param {Point} point
   */
  showBadge(point) {
    const [heading, ...lines] = this.overlay.tipAt(point) ?? [];
    if (heading === undefined) return false;
    this.drawMarks();
    this.showTip(point, [element("b", {}, heading), ...lines.map((line) => element("div", {}, line))]);
    return true;
  }

  /**
   * @param {Point} point
   * @param {Node[]} contents
   */
  showTip([x, y], contents) {
    const { scene, tip } = this;
    /** @type {(at: number, size: number, room: number) => number} */
    const beside = (at, size, room) => Math.max(0, at + size + 16 > room ? at - size - 16 : at + 16);
    tip.hidden = false;
    tip.replaceChildren(...contents);
    tip.style.left = `${beside(x, tip.offsetWidth, scene.width)}px`;
    tip.style.top = `${beside(y, tip.offsetHeight, scene.height)}px`;
  }
}
