// Small rules for showing a grid's values.

import { known } from "../format.js";
import { config } from "./state.js";

/** The lower and upper edges of the 90 % band, unknown wherever the value or its sd is. */
export const band90 = (values, sds = []) =>
  [-1, 1].map((side) => values.map((value, i) => (known(value) && known(sds[i]) ? value + side * config.band90 * sds[i] : null)));

export const datumName = (datum) => (datum === "surface" ? "the surface" : datum);
