// A map's links as a reader knows them: streets, which run between junctions.

import { unitFor } from "pages/painter.js";

/** @import { MapData } from "pages/map-data.js" */

/**
 * @param {number} metres
 * @param {boolean} inMiles
 */
export function distanceWords(metres, inMiles) {
  const [size, unit] = unitFor(metres, inMiles);
  return `${(metres / size).toLocaleString("en", { maximumSignificantDigits: 2 })} ${unit}`;
}

export class Streets {
  /** @param {MapData} data */
  constructor(data) {
    const copies = new Set(data.copies);
    this.data = data;
    this.links = [...data.id.keys()].filter((link) => !copies.has(link));
    this.linkRow = new Map(data.id.map((id, link) => [id, link]));
    this.nodeRow = new Map(data.nodeId.map((id, node) => [id, node]));
    /** @type {number[][]} */
    this.linksAt = data.nodeId.map(() => []);
    for (const link of this.links) {
      this.linksAt[data.tail[link]].push(link);
      this.linksAt[data.head[link]].push(link);
    }
  }

  /**
   * The link with this id, or the original of a copy, or else -1.
   * @param {string} id
   */
  link(id) {
    const row = this.linkRow.get(id) ?? -1;
    return this.data.copies.includes(row) ? (this.linkRow.get(id.replace(/_copy\d+$/, "")) ?? row) : row;
  }

  /**
   * The node with this id, or else -1.
   * @param {string} id
   */
  node(id) {
    return this.nodeRow.get(id) ?? -1;
  }

  /**
   * Of the ids that this map has.
   * @param {string[]} ids
   * @param {"link" | "node" | "zone"} kind
   */
  rows(ids, kind) {
    return ids.map((id) => this[kind](id)).filter((row) => row >= 0);
  }

  /**
   * The node of the zone with this name, or else -1. A zone with no name of its own has its node's.
   * @param {string} name
   */
  zone(name) {
    const named = Object.entries(this.data.zones).find(([, own]) => own === name);
    return named ? Number(named[0]) : this.node(name);
  }

  /** @param {number} node */
  neighbours(node) {
    const { tail, head } = this.data;
    return new Set(this.linksAt[node].map((link) => tail[link] + head[link] - node));
  }

  /** @param {number} node */
  namesAt(node) {
    return [...new Set(this.linksAt[node].map((link) => this.data.name[link]))].filter(Boolean).sort();
  }

  /**
   * On the grid.
   * @param {number} link
   */
  length(link) {
    const { points, start } = this.data;
    let length = 0;
    for (let k = 2 * start[link]; k < 2 * start[link + 1] - 2; k += 2) {
      length += Math.hypot(points[k + 2] - points[k], points[k + 3] - points[k + 1]);
    }
    return length;
  }

  /**
   * The links that run on from this one in its direction, from one junction to the next.
   * @param {number} link
   */
  stretch(link) {
    const { tail, head } = this.data;
    const found = [link];
    for (const [near, far] of [
      [tail, head],
      [head, tail],
    ]) {
      found.reverse();
      for (let last = link; this.neighbours(near[last]).size === 2; ) {
        const [node, behind] = [near[last], far[last]];
        last = this.linksAt[node].find((each) => far[each] === node && near[each] !== behind) ?? link;
        if (found.includes(last)) break;
        found.push(last);
      }
    }
    return found;
  }

  /**
   * Such as "Dock Road to Quay", as far as the cross streets have names.
   * @param {number[]} stretch
   */
  between(stretch) {
    const { tail, head, name } = this.data;
    const own = stretch.map((link) => name[link]);
    const ends = [tail[stretch[0]], head[stretch[stretch.length - 1]]];
    const [start, end] = ends.map((node) => this.namesAt(node).find((each) => !own.includes(each)));
    if (start && end) return `${start} to ${end}`;
    return start ? `from ${start}` : end ? `to ${end}` : "";
  }
}
