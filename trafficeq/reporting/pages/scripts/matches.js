// The streets, junctions and ids that match what a reader types.

import { distanceWords } from "pages/streets.js";

/** @import { Streets } from "pages/streets.js" */
/** @typedef {{name: string, where: string, links: number[], nodes: number[], link: number}} Match */

const WIDEST_JUNCTION = 300; // m

/** @type {Record<string, string>} letters that have no accent to take off */
const PLAIN = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i" };

/**
 * Without case, accents and punctuation. ö, oe and o are all alike.
 * @param {string} words
 */
function folded(words) {
  return words
    .toLowerCase()
    .normalize("NFD")
    .replace(/\p{Diacritic}/gu, "")
    .replace(/[ßæœøłđðþı]/g, (letter) => PLAIN[letter])
    .replace(/([aou])e/g, "$1")
    .replace(/[\s.,'’()-]+/g, " ")
    .trim();
}

export class Matcher {
  /** @param {Streets} streets */
  constructor(streets) {
    this.streets = streets;
    /** @type {Map<string, {plain: string, links: number[]}>} */
    this.byName = new Map();
    for (const link of streets.links) {
      const name = streets.data.name[link];
      if (name && !this.byName.has(name)) this.byName.set(name, { plain: folded(name), links: [] });
      this.byName.get(name)?.links.push(link);
    }
  }

  /**
   * Ids come first. Then each street's busiest stretch, and then the others.
   * @param {string} words
   * @param {number} most
   */
  matches(words, most) {
    const byStreet = this.streetsLike(words)
      .slice(0, most)
      .map((links) => this.stretches(links));
    const stretches = [...byStreet.map((each) => each[0]), ...byStreet.flatMap((each) => each.slice(1))];
    const roads = stretches.slice(0, most).map((links) => this.road(links));
    return [...this.withId(words), ...this.crossings(words), ...roads].slice(0, most);
  }

  /** @param {string} words */
  withId(words) {
    const { streets } = this;
    const [, kind = "", id = words] = words.match(/^(link|node|zone) +(.*)/i) ?? [];
    /** @type {(own: string, row: (id: string) => number) => number[]} */
    const rows = (own, row) =>
      [row(words), ["", own].includes(kind.toLowerCase()) ? row(id) : -1].filter((each) => each >= 0);
    const links = new Set(rows("link", (each) => streets.link(each)));
    const nodes = new Set([
      ...rows("node", (each) => streets.node(each)),
      ...rows("zone", (each) => streets.zone(each)),
    ]);
    const roads = [...links].map((link) => ({ ...this.road([link]), where: `link ${streets.data.id[link]}` }));
    return [...roads, ...[...nodes].map((node) => this.junction(node))];
  }

  /**
   * Where streets meet, written as "Quay / Dock Road" or "Quay near Dock Road".
   * @param {string} words
   */
  crossings(words) {
    const { tail, head } = this.streets.data;
    const named = words.split(/[/&]| near /).map((each) => this.streetsLike(each));
    if (named.length < 2 || !named.every((each) => each.length)) return [];
    /** @param {number[][]} streets */
    const nodesOf = (streets) => new Set(streets.flat().flatMap((k) => [tail[k], head[k]]));
    const [one, ...others] = named.map(nodesOf);
    const shared = [...one].filter(
      (node) => others.every((other) => other.has(node)) && this.streets.namesAt(node).length > 1,
    );
    const nodes = shared.length ? shared : this.nearestToAll(named.map((each) => [...nodesOf(each.slice(0, 1))]));
    return nodes.map((node) => this.junction(node));
  }

  /**
   * The streets of a wide junction share no node. So take that of the first which is nearest to the others, if any is near.
   * @param {number[][]} nodes by street
   */
  nearestToAll([first, ...others]) {
    const { places, metres } = this.streets.data;
    /** @type {(a: number, b: number) => number} */
    const apart = (a, b) => Math.hypot(places[2 * a] - places[2 * b], places[2 * a + 1] - places[2 * b + 1]);
    const reach = first.map((a) => Math.max(...others.map((other) => Math.min(...other.map((b) => apart(a, b))))));
    const least = Math.min(...reach);
    return metres && least * metres <= WIDEST_JUNCTION ? [first[reach.indexOf(least)]] : [];
  }

  /**
   * The links of each street whose name holds all the words. A whole name comes first, and then the busiest.
   * @param {string} words
   */
  streetsLike(words) {
    const plain = folded(words);
    const parts = plain.split(" ");
    const found = [...this.byName.values()].filter(
      (street) => plain && parts.every((each) => street.plain.includes(each)),
    );
    const ranked = found.map((street) => ({ ...street, travel: this.travel(street.links) }));
    ranked.sort((a, b) => +(b.plain === plain) - +(a.plain === plain) || b.travel - a.travel);
    return ranked.map((street) => street.links);
  }

  /**
   * Traffic times length, so that neither a quiet piece nor a very short one leads.
   * @param {number[]} links
   */
  travel(links) {
    return links.reduce((sum, link) => sum + (this.streets.data.traffic[link] + 0.1) * this.streets.length(link), 0);
  }

  /**
   * Those of one street, busiest first. A two-way stretch counts once, in its busier direction.
   * @param {number[]} links
   */
  stretches(links) {
    const { tail, head, traffic, name } = this.streets.data;
    /** @param {number} link */
    const ends = (link) => [tail[link], head[link]].sort().join();
    const [taken, found] = [new Set(), /** @type {[number, number[]][]} */ ([])];
    for (const link of [...links].sort((a, b) => traffic[b] - traffic[a])) {
      if (taken.has(ends(link))) continue;
      const stretch = this.streets.stretch(link).filter((each) => name[each] === name[link]);
      for (const each of stretch) taken.add(ends(each));
      found.push([this.travel(stretch), stretch]);
    }
    return found.sort((a, b) => b[0] - a[0]).map(([, stretch]) => stretch);
  }

  /**
   * @param {number[]} links
   * @returns {Match}
   */
  road(links) {
    const { streets } = this;
    const { data } = streets;
    const link = links.reduce((a, b) => (streets.length(b) > streets.length(a) ? b : a));
    const steps = links.reduce((sum, each) => sum + streets.length(each), 0);
    const length = data.metres ? distanceWords(steps * data.metres, data.inMiles) : "";
    const where =
      [streets.between(streets.stretch(link)), length].filter(Boolean).join(", ") || `link ${data.id[link]}`;
    return { name: data.name[link] || "Unnamed road", where, links, nodes: [], link };
  }

  /**
   * @param {number} node
   * @returns {Match}
   */
  junction(node) {
    const { data } = this.streets;
    const name = node in data.zones ? `Zone ${data.zones[node]}` : this.streets.namesAt(node).join(" / ");
    return { name: name || "Junction", where: `node ${data.nodeId[node]}`, links: [], nodes: [node], link: -1 };
  }
}
