// Draws one map on a canvas. The data's points lie about (0, 0), and `view` says which of them is
// at the canvas's centre and how far the reader has zoomed in. Other lengths are CSS pixels.

const MOST_CROSSES = 60;
const MOST_RINGS = 8;
const BATCH = 50; // bare roads to a stroke

function themeColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue("--" + name);
}

function roundBelow(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((step) => step * power <= value) ?? 1);
}

class Scene {
  constructor(data, earlier) {
    Object.assign(this, { data, count: data.id.length });
    for (const key of ["closed", "outlined", "centred", "centroids", "copies"]) this[key] = new Set(data[key]);
    for (const key of ["ink", "muted", "road", "water", "accent", "loss"]) this[key] = themeColour(key);
    this.isDiagram = this.count <= data.few;
    this.right = earlier?.data.points === data.points ? earlier.right : this.rightwardSteps();
    this.screen = new Float32Array(data.points.length); // the middle line of every band
    this.widths = new Float32Array(this.count);
    this.choose(0);
  }

  // Main roads lie over minor ones, and within each kind the later colours lie on top.
  choose(view) {
    const { share, swatch, colours, faint } = Object.assign(this.data, this.data.views[view]);
    const isMain = (link) => share[link] > 0.2 && colours[swatch[link]] !== faint;
    const level = share.map((own, link) => 2 * (isMain(link) * colours.length + swatch[link]) + own);
    this.data.order = [...share.keys()].filter((link) => !this.copies.has(link)).sort((a, b) => level[a] - level[b]);
  }

  // Per point, the step that moves its line one pixel to the right, mitred at the bends.
  rightwardSteps() {
    const { points, start } = this.data;
    const steps = new Float32Array(points.length);
    const heading = (k) => {
      const [x, y] = [points[2 * k + 2] - points[2 * k], points[2 * k + 3] - points[2 * k + 1]];
      const length = Math.hypot(x, y) || 1;
      return [x / length, y / length];
    };
    for (let link = 0; link < this.count; link++) {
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

  resize(width, height) {
    const [across, down] = this.data.size;
    const margin = this.isDiagram ? 90 : 64;
    const room = (length, edges) => Math.max(length - edges, 0.7 * length);
    const fit = Math.min(room(width, 1.4 * margin) / across, room(height, margin) / down);
    Object.assign(this, { width, height, fit, home: { x: 0, y: 0, zoom: 1 } });
    if (this.data.box) {
      const [left, bottom, right, top] = this.data.box;
      const zoom = Math.min(width / (right - left || 1), height / (bottom - top || 1)) / fit;
      if (zoom > 1) this.home = { x: (left + right) / 2, y: (bottom + top) / 2, zoom };
    }
    this.view ??= this.home;
  }

  get scale() {
    return this.fit * this.view.zoom;
  }

  toScreen(x, y) {
    const { view, scale } = this;
    return [(x - view.x) * scale + this.width / 2, (y - view.y) * scale + this.height / 2];
  }

  // Places every band for the present view, and lists those that can be seen.
  lay() {
    const { data, screen, right, scale } = this;
    this.widest = this.width * Math.min(0.02, data.widest * (this.view.zoom / this.home.zoom) ** 0.3);
    const thinnest = data.thinnest * this.widest;
    const [left, top] = this.toScreen(0, 0);
    const stacked = new Float32Array(this.count);
    const seen = new Uint8Array(this.count);
    for (let link = 0; link < this.count; link++) {
      const width = data.share[link] && Math.max(data.share[link] * this.widest, thinnest);
      const taken = Math.max(width, thinnest) + data.gap * this.widest;
      const offset = this.centred.has(link) ? 0 : (stacked[data.lane[link]] + taken / 2) * data.side;
      stacked[data.lane[link]] += taken;
      this.widths[link] = width;
      let sides = 15; // a bit for each edge of the canvas that all points so far lie beyond
      for (let k = 2 * data.start[link]; k < 2 * data.start[link + 1]; k += 2) {
        const x = (screen[k] = data.points[k] * scale + left + right[k] * offset);
        const y = (screen[k + 1] = data.points[k + 1] * scale + top + right[k + 1] * offset);
        sides &= (x < -width) | ((x > this.width + width) << 1) | ((y < -width) << 2) | ((y > this.height + width) << 3);
      }
      seen[link] = sides === 0;
    }
    this.visible = data.order.filter((link) => seen[link]);
  }

  // Calls visit(x, y, dx, dy) for each straight piece of a band.
  pieces(link, visit) {
    const { screen } = this;
    for (let k = 2 * this.data.start[link]; k < 2 * this.data.start[link + 1] - 2; k += 2) {
      visit(screen[k], screen[k + 1], screen[k + 2] - screen[k], screen[k + 3] - screen[k + 1]);
    }
  }

  // The point at a share of a band's length, the direction of travel there, and the whole length.
  along(link, share) {
    let length = 0;
    this.pieces(link, (x, y, dx, dy) => (length += Math.hypot(dx, dy)));
    let [left, found] = [share * length, null];
    this.pieces(link, (x, y, dx, dy) => {
      const step = Math.hypot(dx, dy);
      const angle = Math.atan2(dy, dx);
      if (left >= 0) found = { x: x + Math.cos(angle) * left, y: y + Math.sin(angle) * left, angle, length };
      left -= step;
    });
    return found;
  }

  // The band under a point, or else the nearest within `reach`, or else -1.
  linkAt(px, py, reach) {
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

  placeOf(node) {
    return this.toScreen(this.data.places[2 * node], this.data.places[2 * node + 1]);
  }

  // The nearest end of a link within `reach`, or else -1.
  nodeAt(px, py, reach) {
    let [nearest, least] = [-1, reach];
    for (const node of this.visible.flatMap((link) => [this.data.tail[link], this.data.head[link]])) {
      const [x, y] = this.placeOf(node);
      const distance = Math.hypot(x - px, y - py);
      if (distance < least) [nearest, least] = [node, distance];
    }
    return nearest;
  }

  stroke(pen, links, width, colour) {
    const { screen, data } = this;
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

  colourOf(link) {
    return this.widths[link] ? this.data.colours[this.data.swatch[link]] : this.road;
  }

  outline(pen, links, rim) {
    const inner = (link) => Math.max(this.widths[link], 1.5);
    for (const link of links) this.stroke(pen, [link], inner(link) + 2 * rim, this.ink);
    for (const link of links) this.stroke(pen, [link], inner(link), this.colourOf(link));
  }

  draw(pen) {
    const { visible, widths } = this;
    this.drawBackdrop(pen);
    const hairline = Math.max(0.4, Math.min(1.5, this.widest / 14));
    const bare = visible.filter((link) => !widths[link] && !this.closed.has(link));
    for (let k = 0; k < bare.length; k += BATCH) this.stroke(pen, bare.slice(k, k + BATCH), hairline, this.road);
    for (const link of visible) {
      if (widths[link]) this.stroke(pen, [link], widths[link], this.colourOf(link));
    }
    this.outline(pen, visible.filter((link) => this.outlined.has(link)), 1.3);
    if (this.outlined.size <= MOST_RINGS) visible.filter((link) => this.outlined.has(link)).forEach((link) => this.ring(pen, link));
    this.drawClosed(pen, visible.filter((link) => this.closed.has(link)));
    if (visible.length <= this.data.few) visible.forEach((link) => this.drawArrow(pen, link));
    this.drawAreaEdges(pen);
    if (this.data.dots) this.drawDots(pen, ...this.data.dots);
    if (this.data.metres) this.drawScaleBar(pen);
  }

  drawDots(pen, places, shares) {
    Object.assign(pen, { strokeStyle: "white", lineWidth: 1, globalAlpha: 0.85 });
    for (const k of [...shares.keys()].sort((a, b) => Math.abs(shares[b]) - Math.abs(shares[a]))) {
      const radius = Math.max(2, 0.02 * this.width * Math.sqrt(Math.abs(shares[k])));
      pen.fillStyle = shares[k] > 0 ? this.accent : this.loss;
      pen.beginPath();
      pen.arc(...this.toScreen(places[2 * k], places[2 * k + 1]), radius, 0, 2 * Math.PI);
      pen.fill();
      pen.stroke();
    }
    pen.globalAlpha = 1;
  }

  // Round a marked link that is too short to be seen.
  ring(pen, link) {
    const { x, y, length } = this.along(link, 0.5);
    if (length > 10) return;
    pen.beginPath();
    pen.arc(x, y, 12, 0, 2 * Math.PI);
    Object.assign(pen, { strokeStyle: this.ink, lineWidth: 1.8 }).stroke();
  }

  traceLine(pen, line) {
    for (let k = 0; k < line.length; k += 2) pen[k ? "lineTo" : "moveTo"](...this.toScreen(line[k], line[k + 1]));
  }

  drawAreaEdges(pen) {
    pen.beginPath();
    this.data.edges.forEach((ring) => this.traceLine(pen, ring));
    pen.setLineDash([6, 6]);
    Object.assign(pen, { strokeStyle: this.data.edge, lineWidth: 2.2 }).stroke();
    pen.setLineDash([]);
  }

  drawBackdrop(pen) {
    const trace = (line) => this.traceLine(pen, line);
    Object.assign(pen, { fillStyle: this.water, strokeStyle: this.water, lineWidth: 3 });
    pen.beginPath();
    this.data.areas.flat().forEach(trace);
    pen.fill();
    pen.beginPath();
    this.data.waterways.forEach(trace);
    pen.stroke();
  }

  drawClosed(pen, links) {
    pen.setLineDash([3, 4]);
    for (const link of links) this.stroke(pen, [link], 1.5, this.ink);
    pen.setLineDash([]);
    if (links.length > MOST_CROSSES) return;
    const middles = links.map((link) => this.along(link, 0.5));
    const crosses = new Path2D(middles.map(({ x, y }) => `M${x - 4} ${y - 4}l8 8m0 -8l-8 8`).join(""));
    Object.assign(pen, { strokeStyle: "white", lineWidth: 5.5 }).stroke(crosses);
    Object.assign(pen, { strokeStyle: this.ink, lineWidth: 2.8 }).stroke(crosses);
  }

  drawArrow(pen, link) {
    const { x, y, angle, length } = this.along(link, 0.5);
    const inside = this.widths[link] > 6.5;
    if (length < 30 || this.closed.has(link) || !(inside || this.centred.has(link))) return;
    const size = inside ? Math.min(0.33 * this.widths[link], 5) : this.widths[link] / 2 + 3;
    pen.save();
    pen.translate(x, y);
    pen.rotate(angle);
    pen.scale(size, size);
    pen.fillStyle = inside ? "white" : this.colourOf(link);
    pen.fill(new Path2D("M1.7 0L-1.3 1L-0.6 0L-1.3 -1Z"));
    pen.restore();
  }

  drawScaleBar(pen) {
    const metresPerPixel = this.data.metres / this.scale;
    const [small, large] = this.data.inMiles ? [[0.3048, "ft"], [1609.344, "mi"]] : [[1, "m"], [1000, "km"]];
    const [metres, unit] = 130 * metresPerPixel >= large[0] ? large : small;
    const count = roundBelow((130 * metresPerPixel) / metres);
    const [length, x, y] = [(count * metres) / metresPerPixel, this.width - 14, this.height - 12];
    Object.assign(pen, { strokeStyle: this.muted, fillStyle: this.muted, lineWidth: 1, font: "11px sans-serif" });
    pen.stroke(new Path2D(`M${x} ${y - 5}v5h${-length}v-5`));
    pen.fillText(`${count.toLocaleString("en")} ${unit}`, x - length / 2, y - 9);
  }
}
