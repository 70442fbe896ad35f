// Drawing a section's line on the map, and dragging its ends.

import { byId } from "../dom.js";
import { wrapLongitude } from "../format.js";
import { course, greatCircle } from "../sphere.js";
import { map, nearCentre, pressWord } from "./camera.js";
import { showControls } from "./controls.js";
import { placesIn, placeText, select, setView, view, watch } from "./state.js";

const SHORTEST_DEG = 0.02;
const USUAL_PLACEHOLDER = byId("search").placeholder;
const shapes = L.layerGroup();
const cursor = L.circleMarker([0, 0], { radius: 5, color: "#fff", fillColor: "#b8431f", fillOpacity: 1, weight: 2, interactive: false });

/** While a line is being drawn, the ends placed so far; otherwise null. */
export let drawing = null;

const apart = (one, other) => course(one, other).distanceDeg > SHORTEST_DEG;

export function sectionEnds() {
  const ends = placesIn(view.section, 2);
  return ends && apart(...ends) ? ends : null;
}

function handle(places, i) {
  const icon = L.divIcon({ className: "section-end", html: "AB"[i], iconSize: [22, 22] });
  const marker = L.marker(places[i], { icon, draggable: !drawing, interactive: !drawing, keyboard: false });
  return marker.on("dragend", () => {
    const moved = places.map((place, j) => (i === j ? [marker.getLatLng().lat, marker.getLatLng().lng] : place));
    setView({ section: placeText(...moved.map(([latitude, longitude]) => [latitude, wrapLongitude(longitude)])) });
  });
}

function draw(ends) {
  shapes.clearLayers();
  if (!ends?.length) return;
  const line = ends.length > 1 ? greatCircle(nearCentre(ends[0]), ends[1]) : [nearCentre(ends[0])];
  shapes.addLayer(L.polyline(line, { color: "#fff", weight: 5, interactive: false }));
  shapes.addLayer(L.polyline(line, { color: "#1b2733", weight: 2, interactive: false }));
  ends.forEach((_, i) => shapes.addLayer(handle([line[0], line.at(-1)], i)));
}

function setDrawing(ends) {
  drawing = ends;
  byId("draw-section").ariaPressed = String(Boolean(ends));
  const end = ends?.length ? "ends" : "starts";
  Object.assign(byId("hint"), { textContent: `${pressWord()} where the section ${end}, or search for the place by name`, hidden: !ends });
  byId("search").placeholder = ends ? `Where the section ${end}` : USUAL_PLACEHOLDER;
  draw(ends ?? sectionEnds());
}

export const stopDrawing = () => drawing && setDrawing(null);

export function addSectionEnd(place) {
  if (!drawing.length) return setDrawing([place]);
  if (!apart(drawing[0], place)) return;
  setView({ section: placeText(drawing[0], place) });
  stopDrawing();
}

/** Mark on the map the place that the section's plot is reading out, or with null none. */
export const markOnLine = (place) => (place ? cursor.setLatLng(nearCentre(place)).addTo(map) : cursor.remove());

export function startSectionLine() {
  shapes.addTo(map);
  byId("draw-section").addEventListener("click", () => {
    if (drawing) return stopDrawing();
    select();
    showControls(false);
    setDrawing([]);
    map.getContainer().focus();
  });
  map.on("mousemove", ({ latlng }) => drawing?.length && draw([drawing[0], [latlng.lat, latlng.lng]]));
  watch(() => [view.section], () => drawing || draw(sectionEnds()));
}
