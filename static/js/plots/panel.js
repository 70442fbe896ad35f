// Draws the plots that processing/figures/panels.py describes.

import { embedded } from "../dom.js";
import { fixed, known } from "../format.js";
import { colourBar } from "./colour-bar.js";
import { zip } from "./marks.js";
import { plot } from "./plot.js";
import { colourScale, edges, extent, nearest } from "./scales.js";

const PAINTERS = {
  line: (marks, { x, y, style }) => marks.line(zip(x, y), style),
  band: (marks, { x, y, other, style }) => marks.band(zip(x, y), zip(x, other), `${style}-band`),
  upright: (marks, { at, style }, heights) => marks.line(zip([at, at], heights), style),
  dots: (marks, { x, y, style, labels }) =>
    zip(x, y).forEach((point, i) => {
      marks.dot(point, style === "rejected" ? 2.5 : 5, style);
      if (labels[i]) marks.label(point, labels[i], { anchor: "middle", dy: -9 });
    }),
  image: (marks, { x, y, cells, scale, style }) =>
    marks.image(cells.toReversed(), edges(x), edges(y).reverse(), colourScale(scale), style),
};

function reader(panel, image) {
  const curves = panel.marks.filter(({ kind, style }) => kind === "line" && style === "data");
  return (x, y) => {
    const across = (value) => `${panel.x_label}: ${fixed(value, 2)}`;
    const up = (value) => `${panel.y_label}: ${fixed(value, 2)}`;
    if (image) {
      const [i, j] = [nearest(image.x, x), nearest(image.y, y)];
      const value = known(image.cells[j][i]) ? `${fixed(image.cells[j][i], 2)} ${image.unit}` : "No value";
      return { x: image.x[i], y: image.y[j], text: [value, across(image.x[i]), up(image.y[j])].join("\n") };
    }
    if (curves.length !== 1) return curves.length ? { x, text: across(x) } : { x, y, text: `${across(x)}\n${up(y)}` };
    const i = nearest(curves[0].x, x);
    return { x: curves[0].x[i], text: `${across(curves[0].x[i])}\n${up(curves[0].y[i])}` };
  };
}

function show(host, panel) {
  const all = (...names) => panel.marks.flatMap((mark) => names.flatMap((name) => mark[name] ?? []));
  const image = panel.marks.find(({ kind }) => kind === "image");
  const heights = panel.y_range ?? extent(all("y", "other"), image ? 0 : 0.05);
  plot(host, {
    description: panel.title,
    get height() {
      return panel.aspect ? Math.round(47 + panel.aspect * (host.clientWidth - 58)) : panel.height;
    },
    x: { label: panel.x_label, domain: panel.x_range ?? extent(all("x")) },
    y: { label: panel.y_label, domain: heights, unticked: panel.unticked },
    draw: (marks) => panel.marks.forEach((mark) => PAINTERS[mark.kind](marks, mark, heights)),
    read: reader(panel, image),
  });
  if (image) host.after(colourBar(image.scale));
}

for (const host of document.querySelectorAll(".panel")) show(host, embedded(host.dataset.group)[host.dataset.index]);
