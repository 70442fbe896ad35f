import { html } from "../dom.js";
import { short } from "../format.js";
import { linear, ticks } from "./scales.js";

/** The ramp and ticks of a scale `{colours, low, high}`. */
export function colourBar({ colours, low, high }) {
  const percent = linear([low, high], [0, 100]);
  const ramp = html("div", { class: "ramp" });
  ramp.style.background = `linear-gradient(90deg, ${colours.join(",")})`;
  const labels = ticks([low, high], 5).map((value) => {
    const label = html("span", {}, short(value));
    label.style.left = `${percent(value)}%`;
    return label;
  });
  return html("div", { class: "colour-bar" }, ramp, html("div", { class: "ticks" }, labels));
}
