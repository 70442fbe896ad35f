// A pair of axes that fits its element's width.

import { fill, svg } from "../dom.js";
import { short } from "../format.js";
import { marks } from "./marks.js";
import { addReadout } from "./readout.js";
import { linear, ticks } from "./scales.js";

const figures = new WeakMap();
const widths = new WeakMap();
const resizing = new ResizeObserver((entries) =>
  // Drawing changes the height, which must not happen while sizes are being reported.
  requestAnimationFrame(() => {
    for (const { target } of entries) {
      if (!target.isConnected) resizing.unobserve(target);
      else if (target.clientWidth !== widths.get(target)) render(target);
    }
  }),
);

// Printing lays the page out anew without reporting sizes.
matchMedia("print").addEventListener("change", () => document.querySelectorAll(".plot").forEach(render));

function axes(figure, { left, right, top, bottom }, x, y) {
  const across = figure.x.label ? ticks(figure.x.domain, (right - left) / 65) : [];
  const upward = figure.y.label && !figure.y.unticked ? ticks(figure.y.domain, (bottom - top) / 42) : [];
  const text = (content, attributes) => svg("text", { "text-anchor": "middle", ...attributes }, content);
  const grid = [...across.map((v) => `M${x(v)},${top}V${bottom}`), ...upward.map((v) => `M${left},${y(v)}H${right}`)];
  return [
    svg("path", { class: "grid", d: grid.join("") }),
    figure.x.label && svg("path", { class: "frame", d: `M${left},${top}V${bottom}H${right}` }),
    across.map((value) => text(short(value), { x: x(value), y: bottom + 15 })),
    upward.map((value) => text(short(value), { x: left - 6, y: y(value) + 4, "text-anchor": "end" })),
    text(figure.x.label, { class: "axis-label", x: (left + right) / 2, y: bottom + 32 }),
    text(figure.y.label, { class: "axis-label", transform: `translate(11,${(top + bottom) / 2}) rotate(-90)` }),
  ];
}

function render(host) {
  const figure = figures.get(host);
  const width = host.clientWidth;
  widths.set(host, width);
  if (!width) return;
  const height = figure.height ?? width;
  const left = figure.y.label ? (figure.y.unticked ? 20 : 48) : 10;
  const box = { left, right: width - 10, top: 10, bottom: height - (figure.x.label ? 37 : 10) };
  const x = linear(figure.x.domain, [box.left, box.right]);
  const y = linear(figure.y.domain, [box.bottom, box.top]);
  const inner = { x: box.left, y: box.top, width: box.right - box.left, height: box.bottom - box.top };
  // A nested picture clips what is drawn in it.
  const layer = svg("svg", { ...inner, viewBox: Object.values(inner).join(" ") });
  figure.draw(marks(layer, x, y), x, y);
  const attributes = { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": figure.description };
  const picture = svg("svg", attributes, layer, axes(figure, box, x, y));
  fill(host, picture);
  if (figure.read) addReadout(host, picture, box, x, y, figure);
}

/**
 * Draw `figure` in `host`, now and whenever the width changes, and return `host`.
 * A figure has `description`, `x` and `y` (each `{label, domain}`; y's domain runs from the bottom up), `height`
 * (square without it), `draw(marks, x, y)`, whose scales give pixels, and optionally `read(x, y)` and `leave()`.
 */
export function plot(host, figure) {
  host.classList.add("plot");
  figures.set(host, figure);
  resizing.observe(host);
  render(host);
  return host;
}
