// Small rules for showing a grid's values.

import { fixed, known } from "../format.js";
import { config } from "./state.js";

export function titleOf(layer) {
  const { title, units } = config.layers[layer];
  return units ? `${title} (${units})` : title;
}

export const amount = (layer, value) => `${fixed(value, config.layers[layer].digits)} ${config.layers[layer].units}`.trim();

/** The lower and upper edges of the 90 % band, unknown wherever the value or its sd is. */
export const band90 = (values, sds = []) =>
  [-1, 1].map((side) => values.map((value, i) => (known(value) && known(sds[i]) ? value + side * config.band90 * sds[i] : null)));

export const datumName = (datum) => (datum === "surface" ? "the surface" : datum);

export const creditOf = ({ credits }) => credits.map((credit) => credit.replace(/\.?$/, ".")).join(" ");
