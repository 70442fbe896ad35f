// Each stacked correlogram against what the models predict.

import { fixed } from "../format.js";
import { zip } from "../plots/marks.js";
import { plot } from "../plots/plot.js";
import { extent, nearest } from "../plots/scales.js";

export function showFit(host, correlogram, height = 190) {
  const { name, lag_s: lags, stack, stack_sd: errors } = correlogram;
  const { predicted_p05: low, predicted_median: predicted, predicted_p95: high } = correlogram;
  const [below, above] = [-1, 1].map((side) => stack.map((value, i) => value + side * errors[i]));
  plot(host, {
    description: `The observed and predicted ${name} correlogram`,
    height,
    x: { label: "Delay (s)", domain: extent(lags) },
    y: { label: name === "RF" ? "Amplitude" : "Correlation", domain: extent([below, above, low, high].flat(), 0.05) },
    draw(marks) {
      marks.band(zip(lags, below), zip(lags, above), "data-band");
      marks.band(zip(lags, low), zip(lags, high), "model-band");
      marks.line(zip(lags, stack), "data");
      marks.line(zip(lags, predicted), "model");
    },
    read(lag) {
      const i = nearest(lags, lag);
      const observed = `Observed ${fixed(stack[i], 3)} ± ${fixed(errors[i], 3)}`;
      const model = `Predicted ${fixed(predicted[i], 3)} (${fixed(low[i], 3)} to ${fixed(high[i], 3)})`;
      return { x: lags[i], text: `${fixed(lags[i])} s\n${observed}\n${model}` };
    },
  });
}
