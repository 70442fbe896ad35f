// Land below the colours; coasts, borders and names above them.

import { addPane, canvasLayer } from "./canvas-layer.js";
import { drawLabels, pathOf, projected, stroke } from "./outlines.js";

export function addGeography(map, basemap) {
  const [land, lakes, countries, states] = ["land", "lakes", "countries", "states"].map((n) => projected(basemap[n]));

  canvasLayer(map, addPane(map, "land", 210), (context, view) => {
    context.fillStyle = "#dfddd6";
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
    drawLabels(context, view, countryLabels, "500 11px", "#58626c");
    if (view.scale > 3500) drawLabels(context, view, basemap.state_labels, "600 10px", "#3a4651");
  });
  document.fonts.ready.then(redraw);
}
