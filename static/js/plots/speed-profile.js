// A small plot of Vp with depth, with its 90 % band (`low`, `high`), the prior's (`prior`) and the Moho where they are known.

import { fixed, known } from "../format.js";
import { zip } from "./marks.js";
import { plot } from "./plot.js";
import { extent, nearest } from "./scales.js";

export function speedProfile(host, { depths, speeds, low = [], high = [], prior = [[], []], moho }) {
  const domain = extent([...speeds, ...low, ...high, ...prior.flat()], 0.05);
  return plot(host, {
    description: "P-wave speed against depth",
    height: 230,
    x: { label: low.some(known) ? "Vp (km/s), with its 90 % band" : "Vp (km/s)", domain },
    y: { label: "Depth (km)", domain: [Math.max(...depths, known(moho) ? moho + 2 : 0), 0] },
    draw(marks) {
      marks.band(...prior.map((edge) => zip(edge, depths)), "prior-band");
      marks.band(zip(low, depths), zip(high, depths), "posterior-band");
      marks.line(zip(speeds, depths), "posterior");
      if (!known(moho)) return;
      marks.line(domain.map((speed) => [speed, moho]), "bound");
      marks.label([domain[0], moho], "Moho", { dx: 5, dy: -4 });
    },
    read(_, depth) {
      const i = nearest(depths, depth);
      const band = known(low[i]) ? `\n90 %: ${fixed(low[i], 2)} to ${fixed(high[i], 2)}` : "";
      const before = known(prior[0][i]) ? `\nPrior: ${fixed(prior[0][i], 2)} to ${fixed(prior[1][i], 2)}` : "";
      return { y: depths[i], text: `${fixed(speeds[i], 2)} km/s at ${fixed(depths[i])} km${band}${before}` };
    },
  });
}
