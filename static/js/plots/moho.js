// The Moho's posterior over its prior.

import { fixed } from "../format.js";
import { zip } from "./marks.js";
import { plot } from "./plot.js";
import { extent, nearest } from "./scales.js";

const TAIL = 0.002;

function cumulative(density) {
  const total = density.reduce((sum, value) => sum + value, 0);
  let sum = 0;
  return density.map((value) => (sum += value) / total);
}

export function mohoPlot(host, { depth_km: depths, posterior, prior, shallower }, height) {
  const binKm = depths[1] - depths[0];
  const likely = [shallower, cumulative(prior)].flatMap((shares) => depths.filter((_, i) => shares[i] > TAIL && shares[i] < 1 - TAIL));
  const floor = depths.map((depth) => [depth, 0]);
  return plot(host, {
    description: "Probability of each Moho depth, before and after the data",
    height,
    x: { label: "Moho depth (km)", domain: extent(likely, 0.03) },
    y: { label: "Probability", unticked: true, domain: [0, 1.06 * Math.max(...posterior, ...prior)] },
    draw(marks) {
      for (const [name, density] of Object.entries({ prior, posterior })) {
        marks.band(zip(depths, density), floor, `${name}-band`);
        marks.line(zip(depths, density), name);
      }
    },
    read(depth) {
      const at = Math.round(10 * depth) / 10;
      const i = nearest(depths, at);
      const [above, within] = [shallower[i - 1] ?? 0, Math.min(Math.max((at - depths[i]) / binKm + 0.5, 0), 1)];
      const percent = (share, digits) => `${fixed(100 * share, digits)} %`;
      const lines = [
        `${fixed(at)} km`,
        `Posterior ${percent(posterior[i])} per km, prior ${percent(prior[i])}`,
        `${percent(above + within * (shallower[i] - above), 0)} chance that it is shallower`,
      ];
      return { x: at, text: lines.join("\n") };
    },
  });
}
