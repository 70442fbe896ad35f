// The plot of a cross-section.

import { fixed, known, place } from "../format.js";
import { zip } from "../plots/marks.js";
import { colourScale, edges, extent, nearest } from "../plots/scales.js";
import { onPhone, sideways } from "./camera.js";
import { compared } from "./choices.js";
import { markOnLine } from "./section-line.js";
import { config } from "./state.js";
import { amount, band90 } from "./values.js";

/** `slice` names the 3-D layer to colour it with, on `scale`. Without one it shows crust and mantle. */
export function sectionFigure({ section, other }, slice, scale, stations) {
  const { distance_km: along, depth_km: depths, values } = section;
  const moho = values.moho ?? along.map(() => null);
  const [shallow, deep] = band90(moho, values.moho_sd);
  const deepest = extent([...moho, ...deep, ...(other?.values.moho ?? []), 45])[1];
  // A thick crust's base can lie below the last slice of speeds.
  const floor = slice ? Math.max(depths.at(-1), 10 * Math.ceil(deepest / 10)) : 10 * Math.ceil(deepest / 10 + 0.6);
  const level = (depth) => along.map((distance) => [distance, depth]);
  return {
    description: "Cross-section of the crust from A to B",
    height: onPhone() || sideways() ? 170 : 215,
    x: { label: "Distance from A (km)", domain: [0, along.at(-1)] },
    y: { label: "Depth (km)", domain: [floor, 0] },
    draw(marks, x, y) {
      if (slice) marks.image(values[slice], edges(along), edges(depths), colourScale(scale));
      else {
        marks.band(level(0), zip(along, moho), "crust");
        marks.band(zip(along, moho), level(floor), "mantle");
        const first = along[moho.findIndex(known)];
        if (known(first)) for (const [depth, name, dy] of [[0, "Crust", 15], [floor, "Mantle", -6]]) marks.label([first, depth], name, { dx: 26, dy });
      }
      marks.band(zip(along, shallow), zip(along, deep), slice ? "halo-band" : "data-band");
      for (const bound of [shallow, deep]) marks.line(zip(along, bound), "bound");
      marks.line(zip(along, moho), "data");
      if (other) marks.line(zip(along, other.values.moho), "model");
      for (const station of stations) marks.dot([station.alongKm, station.moho], 3.5);
      marks.label([0, 0], "A", { dx: 6, dy: 15 });
      marks.label([along.at(-1), 0], "B", { anchor: "end", dx: -6, dy: 15 });
      const stretch = Number(((y(1) - y(0)) / (x(1) - x(0))).toPrecision(2));
      marks.label([along.at(-1), floor], `Vertical exaggeration ×${stretch}`, { anchor: "end", dx: -6, dy: -6 });
    },
    read(distance, depth) {
      const [i, row] = [nearest(along, distance), nearest(depths, depth)];
      const at = [section.latitude[i], section.longitude[i]];
      markOnLine(at);
      const lines = [
        `${fixed(along[i], 0)} km from A · ${place(...at)}`,
        known(moho[i]) ? `Moho ${fixed(moho[i])} km` : "No data near here",
        known(shallow[i]) && `90 %: ${fixed(shallow[i])} to ${fixed(deep[i])} km`,
        other && `${compared().title}: ${fixed(other.values.moho[i])} km`,
        slice && depth <= edges(depths)[1] && `${config.layers[slice].title} at ${depths[row]} km: ${amount(slice, values[slice][row][i])}`,
      ];
      return { x: along[i], text: lines.filter(Boolean).join("\n") };
    },
    leave: () => markOnLine(null),
  };
}
