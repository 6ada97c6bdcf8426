// The optional basemap. "World" coordinates are Web Mercator's, from 0 to 1.

/** @import { Cubic, MapData, Point } from "pages/map-data.js" */
/** @import { Scene } from "pages/scene.js" */

const TILE = 256;
const DEEPEST = 19;
const MOST_TILES = 100;

/**
 * @param {Cubic} cubic
 * @param {Point} point
 * @returns {Point}
 */
function cubic({ centre, size, terms }, [u, v]) {
  const [x, y] = [(u - centre[0]) / size, (v - centre[1]) / size];
  /** @param {number} k */
  const total = (k) => terms.reduce((sum, term) => sum + term[k] * x ** term[0] * y ** term[1], 0);
  return [total(2), total(3)];
}

export class Basemap {
  /** @type {Map<string, HTMLImageElement>} */
  images = new Map();

  /**
   * @param {NonNullable<MapData["tiles"]>} tiles
   * @param {() => void} redraw
   */
  constructor(tiles, redraw) {
    this.tiles = tiles;
    this.redraw = redraw;
  }

  /**
   * @param {Scene} scene
   * @param {CanvasRenderingContext2D} pen
   */
  draw(scene, pen) {
    const { width, height } = scene;
    const corners = [0, width].flatMap((x) => [0, height].map((y) => cubic(this.tiles.toWorld, scene.toGrid([x, y]))));
    const [xs, ys] = [0, 1].map((k) => corners.map((each) => each[k]));
    const across = Math.max(...xs) - Math.min(...xs);
    const zoom = Math.max(0, Math.min(DEEPEST, Math.round(Math.log2(width / TILE / across))));
    /** @param {number[]} values */
    const range = (values) => [Math.min(...values), Math.max(...values)].map((end) => Math.floor(end * 2 ** zoom));
    const [[left, right], [top, bottom]] = [range(xs), range(ys)];
    if (!((right - left + 1) * (bottom - top + 1) <= MOST_TILES)) return;
    for (let x = left; x <= right; x++) {
      for (let y = Math.max(top, 0); y <= Math.min(bottom, 2 ** zoom - 1); y++) this.drawTile(scene, pen, zoom, x, y);
    }
  }

  /**
   * @param {Scene} scene
   * @param {CanvasRenderingContext2D} pen
   * @param {number} zoom
   * @param {number} x
   * @param {number} y
   */
  drawTile(scene, pen, zoom, x, y) {
    const count = 2 ** zoom;
    const image = this.image({ z: zoom, x: ((x % count) + count) % count, y });
    if (!image.complete || !image.naturalWidth) return;
    /** @type {(u: number, v: number) => Point} */
    const at = (u, v) => scene.toScreen(...cubic(this.tiles.toGrid, [u / count, v / count]));
    const [[x0, y0], [x1, y1], [x2, y2]] = [at(x, y), at(x + 1, y), at(x, y + 1)];
    pen.save();
    pen.transform(x1 - x0, y1 - y0, x2 - x0, y2 - y0, x0, y0);
    pen.globalAlpha = 0.55; // so that the bands stand out
    pen.drawImage(image, 0, 0, 1, 1);
    pen.restore();
  }

  /** @param {Record<string, number>} numbers */
  image(numbers) {
    const address = this.tiles.address.replace(/\{([zxy])\}/g, (_, key) => `${numbers[key]}`);
    const image = this.images.get(address) ?? Object.assign(new Image(), { onload: this.redraw, src: address });
    this.images.set(address, image);
    return image;
  }
}
