// Natural Earth's outlines, as portal/pages/basemap/outlines.py packs them.

import { getJson } from "./requests.js";

function unpack(steps, stepDeg) {
  const points = [];
  for (let i = 0, x = 0, y = 0; i < steps.length; i += 2) {
    points.push([(x += steps[i]) * stepDeg, (y += steps[i + 1]) * stepDeg]);
  }
  return points;
}

/** `land`, `lakes`, `countries` and `states` are lists of lines of [longitude, latitude]. */
export async function loadBasemap() {
  const basemap = await getJson(new URL("../data/basemap.json", import.meta.url).href);
  for (const layer of ["land", "lakes", "countries", "states"]) {
    basemap[layer] = basemap[layer].map((steps) => unpack(steps, basemap.step_deg));
  }
  return basemap;
}
