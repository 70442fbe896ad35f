// Where the map looks.

import { byId } from "../dom.js";
import { wrapLongitude } from "../format.js";
import { extent } from "../plots/scales.js";
import { atlas, kindredAtlases } from "./choices.js";
import { config, loaded, placesIn, placeText, setView, view } from "./state.js";

export const map = window[config.map];
// As in map.css.
export const sideways = () => matchMedia("(max-height: 500px) and (orientation: landscape)").matches;
export const onPhone = () => matchMedia("(max-width: 720px)").matches && !sideways();
export const byTouch = () => matchMedia("(pointer: coarse)").matches;
export const pressWord = () => (byTouch() ? "Tap" : "Click");

const MARGIN_PX = 40;
const WORLD = { west: -160, east: 180, south: -55, north: 70 };

/** A place in the copy of the world that is on screen. */
export const nearCentre = ([latitude, longitude]) => [latitude, wrapLongitude(longitude, map.getCenter().lng)];

/** The pixels of the map's right and bottom that the details hide. */
function covered() {
  const panel = byId("inspector");
  if (panel.hidden) return [0, 0];
  return onPhone() ? [0, panel.offsetHeight] : [panel.offsetWidth + 12, 0];
}

/** Round every atlas and station, by the side of the globe on which they lie closer together. */
function regionOfAll() {
  const corners = kindredAtlases().flatMap(({ region }) => [[region.south, region.west], [region.north, region.east]]);
  const places = [...corners, ...(loaded.stations ?? []).map(({ place }) => place)];
  if (!places.length) return WORLD;
  const spans = [0, 180].map((middle) => extent(places.map(([, longitude]) => wrapLongitude(longitude, middle))));
  const [[west, east]] = spans.sort((one, other) => one[1] - one[0] - (other[1] - other[0]));
  const [south, north] = extent(places.map(([latitude]) => latitude));
  const margin = Math.max(3, 0.07 * (east - west));
  return { west: west - margin, east: east + margin, south: Math.max(south - 3, -85), north: Math.min(north + 3, 85) };
}

export function frameAtlas() {
  const { west, east, south, north } = atlas().region ?? regionOfAll();
  map.fitBounds([[south, west], [north, east]], { animate: false });
}

export function framePlaces(places, maxZoom = 6) {
  const [south, north] = extent(places.map(([latitude]) => latitude));
  const [west, east] = extent(places.map(([, longitude]) => wrapLongitude(longitude, places[0][1])));
  map.fitBounds([[south, west], [north, east]], { animate: false, maxZoom, padding: [MARGIN_PX, MARGIN_PX] });
}

/** Move, and zoom out, only if one of the places is off the map. */
export function keepInSight(places) {
  map.invalidateSize();
  if (!places.every((place) => map.getBounds().contains(nearCentre(place)))) framePlaces(places, map.getZoom());
}

/** Centre a place in the part of the map that the details leave free. */
export function goTo(place, zoom = Math.max(map.getZoom(), 5.5)) {
  const centre = map.project(nearCentre(place), zoom).add(L.point(covered()).divideBy(2));
  map.setView(map.unproject(centre, zoom), zoom, { animate: false });
}

/** Pan only if the details hide a place that is on screen. */
export function uncover(place) {
  if (!map.getBounds().contains(nearCentre(place))) return;
  const paddingBottomRight = covered().map((pixels) => pixels && pixels + MARGIN_PX);
  map.panInside(nearCentre(place), { paddingBottomRight });
}

/** Paper has another shape than the window, and printing doesn't wait for resize events. */
function keepViewOnPaper() {
  let onScreen = null;
  addEventListener("beforeprint", () => (onScreen = { bounds: map.getBounds(), centre: map.getCenter(), zoom: map.getZoom() }));
  matchMedia("print").addEventListener("change", ({ matches }) => {
    if (!onScreen) return;
    map.invalidateSize();
    if (matches) map.fitBounds(onScreen.bounds, { animate: false });
    else map.setView(onScreen.centre, onScreen.zoom, { animate: false });
  });
}

/** Look where the address's `centre` says, or else at the atlas. Returns whether it said where. */
export function aim(text) {
  const [centre, zoom] = text.split("/");
  const given = Boolean(placesIn(centre, 1) && Number(zoom) >= 0);
  map.invalidateSize();
  if (given) map.setView(placesIn(centre, 1)[0], Number(zoom), { animate: false });
  else frameAtlas();
  return given;
}

/** Returns whether the address said where to look. */
export function startCamera() {
  const given = aim(view.centre);
  // On a wide screen the details open on the right.
  const position = onPhone() ? "bottomright" : "topleft";
  L.control.zoom({ position }).addTo(map);
  L.control.scale({ position, imperial: false }).addTo(map);
  map.attributionControl.setPrefix("Leaflet").addAttribution("Natural Earth");
  map.on("moveend", () => {
    const { lat, lng } = map.getCenter();
    setView({ centre: `${placeText([lat, wrapLongitude(lng)])}/${map.getZoom()}` });
  });
  new ResizeObserver(() => map.invalidateSize()).observe(map.getContainer());
  keepViewOnPaper();
  return given;
}
