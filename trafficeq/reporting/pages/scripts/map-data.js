// What map_data.py says of a map, and how to read back what packing.py stored.
// Places are lists of x, y, x, y… on the map's grid. Links and nodes are known by their rows.

/** @typedef {[number, number]} Point */

/**
 * @typedef {object} Badges
 * @property {"disc" | "square" | "ring" | "dashed"} shape
 * @property {string} colour
 * @property {number} radius
 * @property {number[]} places
 * @property {string} letter
 * @property {string} ink
 * @property {string[][]} tips for each place, the lines of its pop-up
 */

/**
 * @typedef {object} OverlayData
 * @property {Badges[]} badges
 * @property {{colour: string, width: number, links: number[], shares: number[]}[]} trails
 * @property {{colour: string, width: number, lines: number[][]}[]} traces
 * @property {[string, string, number, number][]} callouts
 */

/** @typedef {[string, string[]][]} Details headings, each with a cell for every link */

/**
 * One of the things that a map can show.
 * @typedef {object} View
 * @property {number[]} share of the widest band
 * @property {number[]} swatch
 * @property {string[]} colours
 * @property {string[]} label
 * @property {string} title what the labels are figures of
 * @property {Details | null} details in place of the map's own
 * @property {number[]} closed
 * @property {number[]} outlined
 * @property {number[][]} edges of areas
 * @property {OverlayData | null} overlay
 */

/** @typedef {{centre: Point, size: number, terms: number[][]}} Cubic */

/**
 * @typedef {object} MapData
 * @property {View[]} views
 * @property {Details} details
 * @property {{places: number[], shares: number[], tips: string[][]} | null} dots
 * @property {Point} size
 * @property {number[] | null} box where the map opens
 * @property {number | null} metres to a step of the grid
 * @property {boolean} inMiles
 * @property {number[]} points link k runs through those from start[k] to start[k + 1]
 * @property {number[]} start
 * @property {number[]} places of the nodes
 * @property {number[][][]} areas of water
 * @property {number[][]} waterways
 * @property {[string, number, number][]} towns
 * @property {{address: string, toGrid: Cubic, toWorld: Cubic} | null} tiles
 * @property {number[]} lane links that share one are drawn side by side
 * @property {number[]} centred
 * @property {string[]} id
 * @property {string[]} name
 * @property {number[]} traffic as a share of the greatest, in hundredths
 * @property {number[]} copies
 * @property {number[]} tail
 * @property {number[]} head
 * @property {string[]} nodeId
 * @property {number[]} centroids
 * @property {Record<number, string>} zones
 * @property {boolean} showLabels
 * @property {number} few links, up to which a map is a diagram
 * @property {number} widest
 * @property {number} thinnest
 * @property {number} gap
 * @property {number} side
 * @property {string} faint
 * @property {string} edge
 */

/** @type {unknown[][]} */
const storedLists = [];

/**
 * The maps of a page must be unpacked in their order.
 * @param {any} packed
 * @returns {any}
 */
export function unpack(packed) {
  if (Array.isArray(packed)) return packed.map(unpack);
  if (packed === null || typeof packed !== "object") return packed;
  if (packed.entries) {
    /** @type {[string, unknown][]} */
    const entries = packed.entries;
    return Object.fromEntries(entries.map(([key, value]) => [key, unpack(value)]));
  }
  let list = packed.items;
  if (packed.steps) {
    list = packed.steps;
    for (let k = 2; k < list.length; k++) list[k] += list[k - 2];
  } else if (packed.gaps) {
    list = storedLists[packed.like].slice(0, packed.length);
    for (let k = 0, at = 0; k < packed.gaps.length; k++) {
      at += packed.gaps[k];
      list[at] = packed.items[k];
    }
  }
  storedLists.push(list);
  return list;
}
