// The editor's page: what it starts with, its map, and small helpers for its controls.

import { element, part } from "pages/dom.js";
import { maps } from "pages/page.js";

/** @import { Point } from "pages/map-data.js" */

/** @type {{store: string, shape: string, isMeasured: boolean, toModel: {origin: Point, step: Point} | null}} */
export const start = JSON.parse(byId("opening").textContent);
export const [map] = maps;

/** @param {string} id */
export function byId(id) {
  return part(document, `#${id}`, HTMLElement);
}

/**
 * @param {ParentNode} form
 * @param {string} name
 */
export function field(form, name) {
  return part(form, `[name=${name}]`, HTMLInputElement);
}

/**
 * @param {string} words
 * @param {() => unknown} act
 * @param {Partial<HTMLButtonElement>} properties
 */
export function button(words, act, properties = {}) {
  return element("button", { type: "button", onclick: act, ...properties }, words);
}

/**
 * @param {Element} form
 * @param {() => unknown} act
 */
export function onSubmit(form, act) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
}

/**
 * A browser may deny storage. Nothing is then kept, and nothing is found.
 * @param {() => Storage} storage
 * @param {string} key
 * @param {unknown} value null to keep nothing
 * @returns {any} what was there before
 */
export function swapStored(storage, key, value) {
  try {
    const before = JSON.parse(storage().getItem(key) ?? "null");
    if (value === null) storage().removeItem(key);
    else storage().setItem(key, JSON.stringify(value));
    return before;
  } catch {
    return null;
  }
}

export function storedKeys() {
  try {
    return Object.keys(localStorage);
  } catch {
    return [];
  }
}

/**
 * The first of "Site 1", "Site 2"… that none of these changes has.
 * @param {string} stem
 * @param {object[]} changes
 */
export function freeName(stem, changes) {
  const written = JSON.stringify(changes);
  let number = 1;
  while (written.includes(`"${stem} ${number}"`)) number++;
  return `${stem} ${number}`;
}
