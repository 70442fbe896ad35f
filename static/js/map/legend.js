import { byId, fill, html, svg } from "../dom.js";
import { fixed, known, short } from "../format.js";
import { colourBar } from "../plots/colour-bar.js";
import { atlas, digitsOf, titleOf, unitsOf } from "./choices.js";
import { shownOverlays } from "./overlays.js";
import { config, loaded, view, watch } from "./state.js";
import { markerScale } from "./symbols.js";
import { datumName } from "./values.js";

const TRIANGLE = "M7 1.5 13 12H1z";
const CIRCLE = "M7 3.5a3.5 3.5 0 1 0 .01 0z";
const MEANINGS = {
  moho: "The base of the crust",
  moho_sd: "One standard deviation",
  moho_below_sea_level: "The base of the crust",
};

const symbol = (d, fillColour, text) =>
  html("li", {}, svg("svg", { viewBox: "0 0 14 14", "aria-hidden": "true" }, svg("path", { d, fill: fillColour })), text);

function meaning({ layer, model, other, mean, rms, datum }) {
  if (!model) return "At the stations; there is no grid here.";
  if (!other) {
    const from = layer === "moho" ? `, below ${datumName(datum)}` : "";
    return `${MEANINGS[layer] ?? config.layers[layer].description}${from}. The end colours take in all values beyond them. Grey where no data are near.`;
  }
  if (!known(mean)) return "The two models have no place in common.";
  const amount = (value) => `${fixed(value, digitsOf(layer))} ${unitsOf(layer)}`.trim();
  const larger = layer.startsWith("moho") && layer !== "moho_sd" ? "deeper" : "higher";
  return `${other.title} minus ${model.title}. Blue: ${model.title} is ${larger}. Mean ${amount(mean)}, rms ${amount(rms)}.`;
}

function draw() {
  const scale = markerScale();
  const depth = known(scale.depth_km) && ` at ${short(scale.depth_km)} km`;
  const middle = scale.colours[6];
  fill(
    byId("legend"),
    html("h2", {}, atlas().synthetic && "Synthetic: ", scale.other && "Difference in ", titleOf(scale.layer), depth),
    colourBar(scale),
    html("p", {}, meaning(scale)),
    html(
      "ul",
      {},
      symbol(TRIANGLE, middle, "Station, grade A or B"),
      symbol(TRIANGLE, "none", "C or D: not trusted"),
      shownOverlays().some(({ kind }) => kind !== "domains") && symbol(CIRCLE, middle, "Published"),
    ),
    scale.model && html("p", { class: "print-only" }, `${atlas().title}, ${scale.model.title}. `, scale.model.credits.join(" ")),
  ).hidden = false;
}

export const startLegend = () => watch(() => [loaded.picture, view.show, atlas().slug], draw);
