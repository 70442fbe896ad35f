// Links that take the layer on show into other programs.

import { byId, fill, html } from "../dom.js";
import { known, wrapLongitude } from "../format.js";
import { withQuery } from "../requests.js";
import { map } from "./camera.js";
import { apiUrl } from "./choices.js";
import { config, loaded, watch } from "./state.js";

const FORMATS = [
  ["geotiff", "GeoTIFF", "QGIS, ArcGIS"],
  ["netcdf", "netCDF", "GMT, xarray"],
  ["geocsv", "GeoCSV", "EMC's text"],
  ["xyz", "XYZ", "plain text"],
];

/** The view as W/E/S/N, widened so that even a close-up holds a few nodes. Null if none of the picture is in view. */
function regionInView({ bounds: [[bottom, left], [top, right]], step_deg: step }) {
  const seen = map.getBounds();
  const middle = seen.getCenter().lng;
  const apart = Math.abs(wrapLongitude((left + right) / 2, middle) - middle);
  if (2 * apart > right - left + seen.getEast() - seen.getWest() || seen.getSouth() > top || seen.getNorth() < bottom) return null;
  const turn = 360 * Math.round(middle / 360);
  const widened = (degrees, side) => Number((degrees + side * 1.6 * step).toFixed(3));
  const [west, east] = [widened(seen.getWest() - turn, -1), widened(seen.getEast() - turn, 1)];
  const [south, north] = [widened(seen.getSouth(), -1), widened(seen.getNorth(), 1)];
  return [east - west < 360 ? [west, east] : [-180, 180], Math.max(south, -90), Math.min(north, 90)].flat().join("/");
}

const explain = (text) => fill(byId("downloads"), html("p", { class: "small muted" }, text));

function list() {
  if (!loaded.picture) return explain("There is nothing to download until the layer has loaded.");
  const region = byId("cut-to-view").checked ? regionInView(loaded.picture) : "";
  if (region === null) return explain("None of this model is in view. Move the map to it, or untick the box.");
  const { model, layer, other, depth_km: depth } = loaded.picture;
  const layers = other ? [layer] : [layer, `${layer}_sd`].filter((name) => model.layers.includes(name));
  const query = { layers: layers.join(), depth, region, with: other?.key ?? other?.slug };
  // With `download`, not even a refusal can take the map's place.
  const link = ([format, name, use]) =>
    html("a", { class: "button", download: true, href: withQuery(apiUrl(model, "grid"), { format, ...query }) }, name, html("small", {}, use));
  const what = config.layers[layer].title + (known(depth) ? ` at ${depth} km` : "") + (layers.length > 1 ? " with its uncertainty" : "");
  fill(
    byId("downloads"),
    html("div", { class: "pair" }, FORMATS.map(link)),
    html("p", { class: "small muted" }, other ? `${what}: ${other.title} minus ${model.title}. ` : `${what}, from ${model.title}. `, html("a", { href: model.url }, "All files, and how to cite")),
  );
}

export function startDownloads() {
  byId("cut-to-view").addEventListener("change", list);
  map.on("moveend resize", () => byId("cut-to-view").checked && list());
  watch(() => [loaded.picture], list);
}
