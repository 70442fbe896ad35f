// A canvas over the visible map, redrawn whenever the map comes to rest. Thousands of shapes cost no DOM nodes.

import { html } from "../dom.js";

const OVERHANG = 0.25;
const LIMIT_DEG = 85.0511;

/** Web Mercator, with the world from 0 to 1 on both axes. */
export function unitPoint(longitude, latitude) {
  const radians = (Math.min(Math.max(latitude, -LIMIT_DEG), LIMIT_DEG) * Math.PI) / 180;
  return [longitude / 360 + 0.5, 0.5 - Math.asinh(Math.tan(radians)) / (2 * Math.PI)];
}

export function addPane(map, name, zIndex) {
  Object.assign(map.createPane(name).style, { zIndex, pointerEvents: "none" });
  return name;
}

/**
 * Calls `draw(context, view)` and returns a function that redraws. A unit point lies at `point * view.scale - corner`,
 * where `view.corners` has a corner for each copy of the world in sight: that is what carries a map across 180°.
 * The canvas overhangs the map, and `view.sight` is the part of it on screen.
 */
export function canvasLayer(map, pane, draw) {
  const canvas = html("canvas");
  const overlay = L.svgOverlay(canvas, map.getBounds(), { pane }).addTo(map);

  function redraw() {
    const scale = map.options.crs.scale(map.getZoom());
    const { min, max } = map.getPixelBounds();
    const overhang = max.subtract(min).multiplyBy(OVERHANG).round();
    const [left, right] = [min.x - overhang.x, max.x + overhang.x];
    const [top, bottom] = [Math.max(min.y - overhang.y, 0), Math.min(max.y + overhang.y, Math.floor(scale))];
    const [width, height] = [right - left, Math.max(bottom - top, 1)];
    const density = Math.min(devicePixelRatio, 2);
    Object.assign(canvas, { width: width * density, height: height * density });
    overlay.setBounds(L.latLngBounds(map.unproject([left, top]), map.unproject([right, top + height])));
    const corners = [];
    // A shape that crosses 180° reaches into the next copy, hence one more on each side.
    for (let copy = Math.floor(left / scale) - 1; copy <= right / scale + 1; copy++) {
      corners.push([left - copy * scale, top]);
    }
    const context = canvas.getContext("2d");
    context.scale(density, density);
    const sight = { left: min.x - left, right: max.x - left, top: min.y - top, bottom: max.y - top };
    draw(context, { scale, corners, width, height, sight });
  }

  map.on("moveend", redraw);
  redraw();
  return redraw;
}

/** Call `visit(x, y)` at each place on the canvas where a unit point shows. */
export function atEachCopy({ scale, corners, width, height }, [unitX, unitY], visit) {
  for (const [left, top] of corners) {
    const [x, y] = [unitX * scale - left, unitY * scale - top];
    if (x > -10 && x < width + 10 && y > -10 && y < height + 10) visit(x, y);
  }
}
