// Names on a canvas layer.

import { atEachCopy, unitPoint } from "./canvas-layer.js";

const LINE_PX = 15;
const TOWN_GAP_PX = 14;
const MARKER_PX = 4;
// The graticule's numbers are along the left and top edges.
const EDGE_PX = { left: 42, top: 30, right: 3, bottom: 8 };

/** Writes names, first come first served: one that would touch an earlier one, a marker or an edge is left out. */
export function labeller(context, view, markers = []) {
  const placed = [];
  for (const { unit } of markers) atEachCopy(view, unit, (x, y) => placed.push([x, y, MARKER_PX]));

  function inSight(x, y, half) {
    const { left, right, top, bottom } = view.sight;
    return x - half > left + EDGE_PX.left && x + half < right - EDGE_PX.right && y > top + EDGE_PX.top && y < bottom - EDGE_PX.bottom;
  }

  function pen(font, fillStyle) {
    Object.assign(context, { font: `${font} Inter, sans-serif`, fillStyle, textAlign: "center", textBaseline: "middle" });
    Object.assign(context, { strokeStyle: "rgb(255 255 255 / 75%)", lineWidth: 2.5, lineJoin: "round" });
  }

  function write(text, x, y, half, gap = 0) {
    const reach = half + gap;
    if (!inSight(x, y, half)) return false;
    if (placed.some(([a, b, other]) => Math.abs(a - x) < other + reach && Math.abs(b - y) < LINE_PX)) return false;
    placed.push([x, y, reach]);
    context.strokeText(text, x, y);
    context.fillText(text, x, y);
    return true;
  }

  return {
    /** Labels are [text, longitude, latitude, width in degrees]. One that outgrows its area is left out. */
    areas(labels, font, colour) {
      pen(font, colour);
      for (const [text, longitude, latitude, widthDeg] of labels) {
        atEachCopy(view, unitPoint(longitude, latitude), (x, y) => {
          const { width } = context.measureText(text);
          if ((widthDeg / 360) * view.scale >= Math.max(width, 45)) write(text, x, y, width / 2);
        });
      }
    },

    /** A square, which no measurement is drawn as, with the name to its right or else its left. */
    towns(towns, font, colour) {
      pen(font, colour);
      for (const { name, unit } of towns) {
        atEachCopy(view, unit, (x, y) => {
          const half = context.measureText(name).width / 2;
          if (![1, -1].some((side) => write(name, x + side * (half + 9), y, half, TOWN_GAP_PX))) return;
          context.strokeRect(x - 1.5, y - 1.5, 3, 3);
          context.fillRect(x - 1.5, y - 1.5, 3, 3);
        });
      }
    },
  };
}
