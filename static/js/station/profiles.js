// Densities of Vp, Vs and Vp/Vs, against depth or two-way time, of the posterior or the best-fitting set.

import { byId } from "../dom.js";
import { fixed } from "../format.js";
import { zip } from "../plots/marks.js";
import { plot } from "../plots/plot.js";
import { colourScale, edges, extent, nearest } from "../plots/scales.js";
import { unpack } from "./matrix.js";

const QUANTITIES = { vp: ["Vp", "km/s"], vs: ["Vs", "km/s"], vp_vs: ["Vp/Vs", ""] };
const MOST_VP_VS = 2.1;
const shade = colourScale({ colours: ["#ffffff", "#cfe2ec", "#8fbcd2", "#4a90b0"], low: 0, high: 1 });

function figure(density, [name, units], moho) {
  const [levels, axis, levelUnits] = density.p_twoway_s
    ? [density.p_twoway_s, "Two-way P time", "s"]
    : [density.depth_km, "Depth", "km"];
  const rows = unpack(density.probability).map((row) => {
    const peak = Math.max(...row);
    return row.map((probability) => probability / peak);
  });
  const across = edges(density.values);
  const prior = [density.prior_p05 ?? [], density.prior_p95 ?? []];
  // Soft sediment's Vp/Vs, which the prior allows, would squeeze the whole crust into a line.
  const domain = extent([...across, ...prior.flat().filter((value) => units || value < MOST_VP_VS)]);
  const level = (at) => domain.map((value) => [value, at]);
  return {
    description: `Probability of ${name} against ${axis.toLowerCase()}`,
    height: 400,
    x: { label: units ? `${name} (${units})` : name, domain },
    y: { label: `${axis} (${levelUnits})`, domain: [edges(levels)[1], 0] },
    draw(marks) {
      marks.image(rows, across, edges(levels), shade);
      marks.band(...prior.map((edge) => zip(edge, levels)), "prior-band");
      for (const edge of prior) marks.line(zip(edge, levels), "prior");
      if (moho) {
        marks.band(level(moho.p05), level(moho.p95), "model-band");
        marks.line(level(moho.median), "model");
      }
      for (const bound of [density.p05, density.p95]) marks.line(zip(bound, levels), "bound");
      marks.line(zip(density.median, levels), "data");
    },
    read(_, at) {
      const i = nearest(levels, at);
      const [median, low, high] = [density.median, density.p05, density.p95].map((values) => fixed(values[i], 2));
      const before = prior[0].length ? `\nPrior: ${prior.map((edge) => fixed(edge[i], 2)).join(" to ")}` : "";
      return { y: levels[i], text: `At ${fixed(levels[i], 2)} ${levelUnits}: ${name} ${median} ${units}\n90 %: ${low} to ${high}${before}` };
    },
  };
}

export function showProfiles({ densities, mohos }) {
  const chosen = (name) => document.querySelector(`[name=${name}]:checked`)?.value ?? "";

  function draw() {
    const variant = chosen("models") + chosen("axis");
    for (const [name, labels] of Object.entries(QUANTITIES)) {
      plot(byId(name), figure(densities[name + variant], labels, mohos[variant]));
    }
    byId("moho-key").hidden = !mohos[variant];
    if (byId("best-warning")) byId("best-warning").hidden = !chosen("models");
  }

  byId("profiles").addEventListener("change", draw);
  draw();
}
