// What can be drawn inside a plot's axes. Points are [x, y] in the data's units; styles are classes of plots.css.

import { html, svg } from "../dom.js";
import { known } from "../format.js";

export const zip = (xs, ys) => xs.map((x, i) => [x, ys[i]]);

/** The unbroken runs of items: a gap in the data stays a gap in the picture. */
function runs(items, isKnown) {
  const found = [[]];
  for (const item of items) isKnown(item) ? found.at(-1).push(item) : found.push([]);
  return found.filter((run) => run.length);
}

export function marks(layer, x, y) {
  const trace = (points) => `M${points.map(([a, b]) => `${x(a).toFixed(1)},${y(b).toFixed(1)}`).join("L")}`;
  const add = (tag, attributes, ...children) => layer.appendChild(svg(tag, attributes, ...children));
  const whole = (points) => points.flat().every(known);
  return {
    line: (points, style) => add("path", { class: style, d: runs(points, whole).map(trace).join("") }),

    /** The area between two lines of as many points. */
    band(one, other, style) {
      const outline = (run) => `${trace([...run.map(([a]) => a), ...run.map(([, b]) => b).reverse()])}Z`;
      add("path", { class: style, d: runs(zip(one, other), whole).map(outline).join("") });
    },

    dot: ([a, b], radius, style = "") => add("circle", { class: `dot ${style}`, cx: x(a), cy: y(b), r: radius }),

    label: ([a, b], text, { anchor = "start", dx = 0, dy = 0 } = {}) =>
      add("text", { class: "mark-label", x: x(a) + dx, y: y(b) + dy, "text-anchor": anchor }, text),

    /** Rows of values, the first at the top, between the given outer edges. Unknown values stay clear. */
    image(rows, [left, right], [top, bottom], colour, style = "") {
      const canvas = html("canvas", { width: rows[0].length, height: rows.length });
      const pixels = new ImageData(canvas.width, canvas.height);
      rows.forEach((row, j) =>
        row.forEach((value, i) => known(value) && pixels.data.set([...colour(value), 255], 4 * (j * row.length + i))),
      );
      canvas.getContext("2d").putImageData(pixels, 0, 0);
      const box = { x: x(left), y: y(top), width: x(right) - x(left), height: y(bottom) - y(top) };
      add("image", { ...box, class: style, preserveAspectRatio: "none", href: canvas.toDataURL() });
    },
  };
}
