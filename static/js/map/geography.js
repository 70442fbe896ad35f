// Land below the colours; coasts, borders and names above them.

import { addPane, canvasLayer } from "./canvas-layer.js";
import { labeller } from "./labels.js";
import { pathOf, projected, stroke } from "./outlines.js";
import { watch } from "./state.js";
import { shownStations } from "./stations.js";
import { towns } from "./towns.js";

export const LAND = "#dfddd6";

/** Capitals show at the scale of a continent, and the smallest towns from about zoom 8. */
const lowestRank = (zoom) => 1.6 * zoom - 2.2;

export async function addGeography(map, basemap) {
  let known = [];
  const [land, lakes, countries, states] = ["land", "lakes", "countries", "states"].map((n) => projected(basemap[n]));

  canvasLayer(map, addPane(map, "land", 210), (context, view) => {
    context.fillStyle = LAND;
    context.fill(pathOf(land, view));
    context.fillStyle = getComputedStyle(map.getContainer()).backgroundColor;
    context.fill(pathOf(lakes, view));
  });

  const redraw = canvasLayer(map, addPane(map, "borders", 300), (context, view) => {
    stroke(context, pathOf(land, view), "rgb(27 39 51 / 78%)", 0.9);
    stroke(context, pathOf(countries, view), "rgb(27 39 51 / 35%)", 0.8);
    stroke(context, pathOf(states, view), "rgb(27 39 51 / 42%)", 0.8, [4, 3]);
    // Where a country's states are named, the country is too large on screen to need it.
    const countryLabels = basemap.country_labels.filter((label) => (label[3] / 360) * view.scale < 330);
    const label = labeller(context, view, shownStations);
    label.areas(countryLabels, "500 11px", "#58626c");
    if (view.scale > 3500) label.areas(basemap.state_labels, "600 10px", "#3a4651");
    const lowest = lowestRank(map.getZoom());
    label.towns(known.filter(({ rank }) => rank <= lowest), "450 10.5px", "#1b2733");
  });
  [known] = await Promise.all([towns, document.fonts.ready]);
  watch(() => [shownStations], redraw);
}
