// The view, which the address bar mirrors, and what has been loaded for it. Modules change these and watch them.

import { embedded } from "../dom.js";

export const config = embedded("config");

// All are text, as in the address. Empty `atlas` and `model` mean the first atlas and its latest release.
const DEFAULTS = {
  atlas: "", model: "", layer: "moho", depth: "20", compare: "",
  network: "", method: "", grades: "ABCD", show: "",
  point: "", station: "", published: "", section: "", slice: "", centre: "",
};
const asked = new URLSearchParams(location.search);

export const view = Object.fromEntries(Object.entries(DEFAULTS).map(([key, usual]) => [key, asked.get(key) ?? usual]));
export const loaded = { catalogue: config.catalogue, stations: null, picture: null, domains: [] };

const watchers = [];

function check(watcher) {
  const now = watcher.select();
  if (watcher.seen && now.every((value, i) => Object.is(value, watcher.seen[i]))) return;
  watcher.seen = now;
  watcher.react();
}

/** Call `react` now, and whenever an item of the list from `select()` has changed. */
export function watch(select, react) {
  watchers.push({ select, react });
  check(watchers.at(-1));
}

export function setView(changes) {
  Object.assign(view, changes);
  const changed = Object.entries(view).filter(([key, value]) => value !== DEFAULTS[key]);
  const query = String(new URLSearchParams(changed)).replaceAll("%2C", ",").replaceAll("%2F", "/");
  try {
    history.replaceState(null, "", query ? `?${query}` : location.pathname);
  } catch {
    // Safari refuses after too many changes in a row. The next one that it allows catches up.
  }
  watchers.forEach(check);
}

export function setLoaded(changes) {
  Object.assign(loaded, changes);
  watchers.forEach(check);
}

/** Only one thing is selected at a time; with no argument, nothing is. */
export const select = (changes = {}) => setView({ point: "", station: "", published: "", ...changes });

export const placeText = (...places) => places.flat().map((degrees) => Number(degrees.toFixed(3))).join(",");

/** The [latitude, longitude] pairs in a text, or null unless it holds just so many real places. */
export function placesIn(text, count) {
  const numbers = text.split(",").map((part) => (part ? Number(part) : NaN));
  const real = numbers.length === 2 * count && numbers.every((value, i) => Math.abs(value) <= (i % 2 ? 360 : 90));
  return real ? Array.from({ length: count }, (_, i) => numbers.slice(2 * i, 2 * i + 2)) : null;
}
