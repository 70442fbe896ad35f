// Links that take the layer on show into other programs.

import { byId, fill, html } from "../dom.js";
import { known } from "../format.js";
import { withQuery } from "../requests.js";
import { map } from "./camera.js";
import { apiUrl } from "./choices.js";
import { config, loaded, view, watch } from "./state.js";

const FORMATS = [
  ["geotiff", "GeoTIFF", "QGIS, ArcGIS"],
  ["netcdf", "netCDF", "GMT, xarray"],
  ["geocsv", "GeoCSV", "EMC's text"],
  ["xyz", "XYZ", "plain text"],
];

/** The view as W/E/S/N, rounded outwards so that even a close-up holds a few nodes. */
function regionInView() {
  const bounds = map.getBounds();
  const turn = 360 * Math.round(bounds.getCenter().lng / 360);
  const [west, east] = [Math.floor(bounds.getWest() - 0.5) - turn, Math.ceil(bounds.getEast() + 0.5) - turn];
  const [south, north] = [Math.floor(bounds.getSouth() - 0.5), Math.ceil(bounds.getNorth() + 0.5)];
  return [east - west < 360 ? [west, east] : [-180, 180], Math.max(south, -90), Math.min(north, 90)].flat().join("/");
}

function list() {
  if (!loaded.picture) return;
  const { model, layer, other, depth_km: depth } = loaded.picture;
  const layers = [layer, `${layer}_sd`].filter((name) => model.layers.includes(name));
  const query = { layers: layers.join(), depth, region: byId("cut-to-view").checked ? regionInView() : null };
  const link = ([format, name, use]) =>
    html("a", { class: "button", href: withQuery(apiUrl(model, "grid"), { format, ...query }) }, name, html("small", {}, use));
  const what = config.layers[layer].title + (known(depth) ? ` at ${depth} km` : "") + (layers.length > 1 ? " with its uncertainty" : "");
  fill(
    byId("downloads"),
    html("div", { class: "pair" }, FORMATS.map(link)),
    html("p", { class: "small muted" }, `${what}, from ${model.title}${other ? ", not the difference" : ""}. `, html("a", { href: model.url }, "All files, and how to cite")),
  );
}

export function startDownloads() {
  byId("cut-to-view").addEventListener("change", list);
  watch(() => [loaded.picture, byId("cut-to-view").checked && view.centre], list);
}
