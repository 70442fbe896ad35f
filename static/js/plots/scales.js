// From values to pixels, ticks and colours.

import { known } from "../format.js";

export function linear([low, high], [from, to]) {
  const scale = (value) => from + ((value - low) / (high - low)) * (to - from);
  scale.invert = (pixel) => low + ((pixel - from) / (to - from)) * (high - low);
  return scale;
}

/** About `wanted` round numbers within the domain. */
export function ticks(domain, wanted) {
  const [low, high] = [Math.min(...domain), Math.max(...domain)];
  if (!(high > low)) return [];
  const rough = (high - low) / Math.max(wanted, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.8);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}

/** The lowest and highest known value, widened by a share of their distance. */
export function extent(values, margin = 0) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) if (known(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (low > high) return [0, 1];
  const pad = (high - low) * margin || (high > low ? 0 : 0.5);
  return [low - pad, high + pad];
}

/** The outer edges of evenly spaced bins with these centres. */
export function edges(centres) {
  const half = centres.length > 1 ? (centres.at(-1) - centres[0]) / (centres.length - 1) / 2 : 0.5;
  return [centres[0] - half, centres.at(-1) + half];
}

export function nearest(values, target) {
  let best = 0;
  values.forEach((value, i) => {
    if (Math.abs(value - target) < Math.abs(values[best] - target)) best = i;
  });
  return best;
}

/** A function from a value to [red, green, blue], through evenly spaced "#rrggbb" colours. */
export function colourScale({ colours, low, high }) {
  const stops = colours.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  return (value) => {
    const position = Math.min(Math.max((value - low) / (high - low), 0), 1) * (stops.length - 1);
    const i = Math.min(Math.floor(position), stops.length - 2);
    return stops[i].map((channel, c) => Math.round(channel + (stops[i + 1][c] - channel) * (position - i)));
  };
}
