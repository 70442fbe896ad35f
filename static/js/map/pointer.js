// Pointing at the map with a mouse, a finger, or Enter at the cross hairs.

import { byId, html } from "../dom.js";
import { fixed, known, wrapLongitude } from "../format.js";
import { byTouch, map, pressWord } from "./camera.js";
import { layer } from "./choices.js";
import { showControls } from "./controls.js";
import { shownPoints } from "./overlays.js";
import { addSectionEnd, drawing, stopDrawing } from "./section-line.js";
import { placeText, select, setView, view, watch } from "./state.js";
import { radius, shownStations, stationSummary } from "./stations.js";
import { markerAt } from "./symbols.js";

const POINT_REACH_PX = 4;
const reach = (pixels) => pixels * (byTouch() ? 2 : 1);

/** The marker at a place: its tooltip, and the selection that a click on it makes. */
function markerUnder(at) {
  const station = markerAt(shownStations, at, reach(radius));
  if (station) return { title: station.name, note: stationSummary(station), selection: { station: station.key } };
  const point = markerAt(shownPoints, at, reach(POINT_REACH_PX));
  if (!point) return null;
  const selection = { published: `${point.set.slug}/${point.place}` };
  return { title: point.name || point.set.title, note: known(point.moho) && `${fixed(point.moho)} km, published`, selection };
}

function press(at) {
  showControls(false);
  const place = [Math.min(Math.max(at.lat, -85), 85), wrapLongitude(at.lng)];
  if (drawing) addSectionEnd(place);
  else select(markerUnder(at)?.selection ?? { point: placeText(place) });
}

function dismiss() {
  if (drawing) stopDrawing();
  else if (!byId("inspector").hidden) byId("inspector").querySelector(".close").click();
  else if (view.section) setView({ section: "" });
}

export function startPointer() {
  const container = map.getContainer();
  const tooltip = L.tooltip({ direction: "top", offset: [0, -10], opacity: 1 });
  container.setAttribute("role", "application");
  container.ariaLabel = "Map. Arrow keys pan, plus and minus zoom, and Enter selects the centre.";

  byId("hint").textContent = `${pressWord()} anywhere to see the crust below`;
  watch(() => [layer()], () => (byId("hint").hidden ||= !layer() || Boolean(view.section)));

  map.on("click", ({ latlng }) => press(latlng));
  map.on("mouseout movestart click", () => tooltip.remove());
  map.on("mousemove", ({ latlng }) => {
    const marker = !drawing && markerUnder(latlng);
    container.classList.toggle("on-marker", Boolean(marker));
    if (!marker) return tooltip.remove();
    // Leaflet would read a string as markup, so it gets an element.
    tooltip.setContent(html("div", {}, html("strong", {}, marker.title), html("div", {}, marker.note)));
    tooltip.setLatLng(latlng).addTo(map);
  });
  // Leaflet focuses the map on a tap too, so :focus-visible can't tell when the cross hairs are wanted.
  for (const kind of ["keydown", "pointerdown"]) {
    document.addEventListener(kind, () => document.body.classList.toggle("keyboard", kind === "keydown"), true);
  }
  container.addEventListener("keydown", ({ key, target }) => key === "Enter" && target === container && press(map.getCenter()));
  document.addEventListener("keydown", ({ key, target }) => key === "Escape" && target !== byId("search") && dismiss());
}
