// The view, which address.js mirrors in the address bar, and what has been loaded for it. Modules change these and watch them.

import { embedded } from "../dom.js";

export const config = embedded("config");

// All are text, as in the address. Empty `atlas` and `model` mean the first atlas and its latest release.
export const DEFAULTS = {
  atlas: "", model: "", layer: "moho", depth: "20", compare: "",
  network: "", method: "", grades: "ABCD", show: "",
  point: "", station: "", result: "", published: "", section: "", slice: "", centre: "",
};

export const loaded = { catalogue: config.catalogue, stations: null, picture: null, domains: [] };

/** An address with `live` was copied from the latest release, and follows it again only if no newer one has come. */
export function viewInAddress() {
  const asked = new URLSearchParams(location.search);
  const found = Object.fromEntries(Object.entries(DEFAULTS).map(([key, usual]) => [key, asked.get(key) ?? usual]));
  const names = ({ slug, releases }) => [`releases/${slug}-latest`, asked.has("live") && releases[0]?.id];
  const followed = loaded.catalogue.atlases.find((atlas) => names(atlas).includes(found.model));
  return followed ? { ...found, atlas: followed.slug, model: "" } : found;
}

export const view = viewInAddress();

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
  watchers.forEach(check);
}

export function setLoaded(changes) {
  Object.assign(loaded, changes);
  watchers.forEach(check);
}

/** Only one thing is selected at a time; with no argument, nothing is. */
export const select = (changes = {}) => setView({ point: "", station: "", result: "", published: "", ...changes });

export const placeText = (...places) => places.flat().map((degrees) => Number(degrees.toFixed(3))).join(",");

/** The [latitude, longitude] pairs in a text, or null unless it holds just so many real places. */
export function placesIn(text, count) {
  const numbers = text.split(",").map((part) => (part ? Number(part) : NaN));
  const real = numbers.length === 2 * count && numbers.every((value, i) => Math.abs(value) <= (i % 2 ? 360 : 90));
  return real ? Array.from({ length: count }, (_, i) => numbers.slice(2 * i, 2 * i + 2)) : null;
}
