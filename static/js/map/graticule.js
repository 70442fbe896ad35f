// Latitudes and longitudes along the map's edges.

import { fill, html } from "../dom.js";
import { short, wrapLongitude } from "../format.js";

const STEPS_DEG = [0.1, 0.25, 0.5, 1, 2, 5, 10, 20, 30, 60];
const SPACING_PX = 110;
// Half a label: cut by the edge, 100°E would read as 0°E.
const MARGIN_PX = 20;

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.max(Math.floor(high / step) - first + 1, 0) }, (_, i) => (first + i) * step);
}

export function addGraticule(map) {
  const frame = map.getContainer().appendChild(html("div", { class: "graticule", "aria-hidden": "true" }));

  function tick(kind, side, pixels, degrees, signs) {
    const sign = Math.abs(degrees) % 180 ? signs[degrees < 0 ? 1 : 0] : "";
    const label = html("span", { class: kind }, `${short(Math.abs(degrees))}°${sign}`);
    label.style[side] = `${pixels}px`;
    return label;
  }

  function update() {
    const bounds = map.getBounds();
    const pixelsPerDeg = map.options.crs.scale(map.getZoom()) / 360;
    const step = STEPS_DEG.find((degrees) => degrees * pixelsPerDeg > SPACING_PX) ?? 90;
    const marginDeg = MARGIN_PX / pixelsPerDeg;
    const at = (latitude, longitude) => map.latLngToContainerPoint([latitude, longitude]);
    const meridians = multiples(step, bounds.getWest() + marginDeg, bounds.getEast() - marginDeg);
    const parallels = multiples(step, Math.max(bounds.getSouth(), -80), Math.min(bounds.getNorth(), 80));
    fill(
      frame,
      meridians.map((longitude) => tick("meridian", "left", at(0, longitude).x, wrapLongitude(longitude), "EW")),
      parallels.map((latitude) => tick("parallel", "top", at(latitude, 0).y, latitude, "NS")),
    );
  }

  map.on("move moveend", update);
  update();
}
