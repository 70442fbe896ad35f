// Lines in longitude and latitude, drawn on a canvas layer.

import { extent } from "../plots/scales.js";
import { unitPoint } from "./canvas-layer.js";

export function projected(lines) {
  return lines.map((line) => {
    const points = line.map(([longitude, latitude]) => unitPoint(longitude, latitude));
    return { points, across: extent(points.map(([x]) => x)), down: extent(points.map(([, y]) => y)) };
  });
}

/** The visible lines as one path, without detail finer than a pixel. */
export function pathOf(lines, { scale, corners, width, height }) {
  const path = new Path2D();
  for (const [left, top] of corners) {
    for (const { points, across, down } of lines) {
      if (across[1] * scale < left || across[0] * scale > left + width) continue;
      if (down[1] * scale < top || down[0] * scale > top + height) continue;
      let [lastX, lastY] = [Infinity, Infinity];
      points.forEach((point, i) => {
        const [x, y] = [point[0] * scale - left, point[1] * scale - top];
        if (Math.abs(x - lastX) + Math.abs(y - lastY) < 1.5 && i < points.length - 1) return;
        i ? path.lineTo(x, y) : path.moveTo(x, y);
        [lastX, lastY] = [x, y];
      });
    }
  }
  return path;
}

export function stroke(context, path, strokeStyle, lineWidth, dashes = []) {
  Object.assign(context, { strokeStyle, lineWidth, lineJoin: "round" });
  context.setLineDash(dashes);
  context.stroke(path);
  context.setLineDash([]);
}
