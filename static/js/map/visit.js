// Going somewhere: opening the atlas that holds it, moving the map, and selecting it.

import { wrapLongitude } from "../format.js";
import { frameAtlas, goTo } from "./camera.js";
import { opening, openingAt } from "./choices.js";
import { placeText, select, setView } from "./state.js";
import { stationNamed } from "./stations.js";

export function openAtlas(other) {
  select(opening(other));
  frameAtlas();
}

export function visitStation(key) {
  const { place } = stationNamed(key);
  select({ ...openingAt(place), station: key });
  goTo(place);
}

export function visitPoint([latitude, longitude]) {
  const place = [latitude, wrapLongitude(longitude)];
  select({ ...openingAt(place), point: placeText(place) });
  goTo(place);
}

export function visitCountry([, longitude, latitude, widthDeg]) {
  setView(openingAt([latitude, longitude]));
  goTo([latitude, longitude], Math.min(Math.round(Math.log2(650 / Math.max(widthDeg, 1))), 8));
}
