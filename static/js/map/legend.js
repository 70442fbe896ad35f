// What the colours and symbols on show mean.

import { byId, fill, html, svg } from "../dom.js";
import { known, short } from "../format.js";
import { colourBar } from "../plots/colour-bar.js";
import { map, nearCentre } from "./camera.js";
import { atlas, layer } from "./choices.js";
import { LAND } from "./geography.js";
import { pointsColoured, shownOverlays } from "./overlays.js";
import { config, loaded, view, watch } from "./state.js";
import { shownStations, stationsColoured } from "./stations.js";
import { markerScale } from "./symbols.js";
import { amount, creditOf, datumName, titleOf } from "./values.js";
import { worldAtlases } from "./world.js";

const TRIANGLE = "M7 1.5 13 12H1z";
const CIRCLE = "M7 3.5a3.5 3.5 0 1 0 .01 0z";
const SQUARE = "M1.5 1.5h11v11h-11z";

const symbol = (d, fillColour, text) =>
  html("li", {}, svg("svg", { viewBox: "0 0 14 14", "aria-hidden": "true" }, svg("path", { d, fill: fillColour })), text);

function stationsInSight() {
  const bounds = map.getBounds();
  return shownStations.some(({ place }) => bounds.contains(nearCentre(place)));
}

function meaning({ layer, model, datum, typical_sd: sd }) {
  const from = layer === "moho" ? `, below ${datumName(datum)}` : "";
  const trust = known(sd) ? ` Typically ± ${amount(layer, sd)}${model.key ? "; a small spot may be one stray measurement" : ""}.` : "";
  return `${config.layers[layer].meaning}${from}.${trust}`;
}

function difference({ layer, model, other, mean, rms }) {
  if (!known(mean)) return "The two models have no place in common.";
  const larger = layer.startsWith("moho") && layer !== "moho_sd" ? "deeper" : "higher";
  return `${other.title} minus ${model.title}. Blue: ${model.title} is ${larger}. Mean ${amount(layer, mean)}, rms ${amount(layer, rms)}.`;
}

function draw() {
  const scale = markerScale();
  const depth = known(scale.depth_km) && ` at ${short(scale.depth_km)} km`;
  const shade = (coloured) => (coloured ? scale.colours[6] : "#fff");
  const gridless = worldAtlases().length ? "Every atlas and station, on one scale." : layer() ? "At the stations only." : "At the stations; there is no grid here.";
  const words = !scale.model ? gridless : scale.other ? difference(scale) : meaning(scale);
  fill(
    byId("legend"),
    html("h2", {}, atlas().synthetic && "Synthetic: ", scale.other && "Difference in ", titleOf(scale.layer), depth),
    colourBar(scale),
    html("p", { class: scale.other ? null : "meaning" }, words, " ", html("a", { class: "screen-only", href: config.urls.guide }, "How to read the map")),
    html(
      "ul",
      {},
      stationsInSight() && [symbol(TRIANGLE, shade(stationsColoured()), "Station, grade A or B"), symbol(TRIANGLE, "none", "C or D: not trusted")],
      shownOverlays().some(({ kind }) => kind !== "domains") && symbol(CIRCLE, shade(pointsColoured()), "Published"),
      scale.model && symbol(SQUARE, LAND, "No data near"),
    ),
    scale.model && html("p", { class: "print-only" }, `${atlas().title}, ${scale.model.title}. `, creditOf(scale.model), scale.other && [" ", creditOf(scale.other)]),
  ).hidden = !scale.model && !stationsInSight() && !shownOverlays().length && !worldAtlases().length;
}

export const startLegend = () => watch(() => [loaded.picture, view.show, atlas().slug, stationsInSight()], draw);
