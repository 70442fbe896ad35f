// Markers by the thousand: stamped on a canvas from ready-made sprites, and found again under the pointer.

import { html } from "../dom.js";
import { known } from "../format.js";
import { colourScale } from "../plots/scales.js";
import { map } from "./camera.js";
import { atEachCopy, unitPoint } from "./canvas-layer.js";
import { config, loaded } from "./state.js";

const SHADES = 96;
const sprites = new Map();

/** The server's table as objects, each with its `place` and its `unit` point. */
export function fromTable({ columns, rows }) {
  return rows.map((row) => {
    const marker = {};
    columns.forEach((name, i) => (marker[name] = row[i]));
    marker.place = [marker.latitude, marker.longitude];
    marker.unit = unitPoint(marker.longitude, marker.latitude);
    return marker;
  });
}

/** The grid's scale; without a grid, markers show their Moho on a scale that suits continents. */
export const markerScale = () => loaded.picture ?? { ...config.worldScale, colours: config.layers.moho.colours };

/** A function from a value to its colour on the markers' scale. An unknown value is white. */
export function painter() {
  const { low, high, colours } = markerScale();
  const colour = colourScale({ colours, low: 0, high: SHADES });
  const shades = Array.from({ length: SHADES + 1 }, (_, shade) => `rgb(${colour(shade)})`);
  const shadeOf = (value) => Math.min(Math.max(Math.round((SHADES * (value - low)) / (high - low)), 0), SHADES);
  return (value) => (known(value) ? shades[shadeOf(value)] : "#fff");
}

function paintSprite(shape, radius, colour) {
  const side = 2 * Math.ceil(radius + 2);
  const density = Math.min(devicePixelRatio, 2);
  const canvas = html("canvas", { width: side * density, height: side * density });
  const context = canvas.getContext("2d");
  context.setTransform(density, 0, 0, density, canvas.width / 2, canvas.height / 2);
  if (shape === "circle") context.arc(0, 0, radius, 0, 2 * Math.PI);
  else for (const [x, y] of [[0, -1], [0.95, 0.7], [-0.95, 0.7]]) context.lineTo(x * radius, y * radius);
  context.closePath();
  const outline = (strokeStyle, lineWidth) => Object.assign(context, { strokeStyle, lineWidth, lineJoin: "round" }).stroke();
  // A thin hollow one would be lost among coasts and borders.
  const bold = radius > (colour ? 5 : 3);
  if (shape === "triangle" && bold) outline("rgb(255 255 255 / 85%)", 3);
  if (colour) Object.assign(context, { fillStyle: colour }).fill();
  outline(colour ? "#1b2733" : "#56616c", shape === "circle" || (radius < 5 && !bold) ? 0.6 : 1);
  return { canvas, side };
}

/** Stamp a "triangle" or "circle" at each marker. One for which `colourOf` gives null is hollow. */
export function stamp(context, frame, markers, shape, radius, colourOf) {
  const kind = `${shape} ${radius}`;
  const byColour = sprites.get(kind) ?? sprites.set(kind, new Map()).get(kind);
  for (const marker of markers) {
    atEachCopy(frame, marker.unit, (x, y) => {
      const colour = colourOf(marker);
      const { canvas, side } = byColour.get(colour) ?? byColour.set(colour, paintSprite(shape, radius, colour)).get(colour);
      context.drawImage(canvas, Math.round(x - side / 2), Math.round(y - side / 2), side, side);
    });
  }
}

export function markerAt(markers, { lat, lng }, reachPx) {
  const [x, y] = unitPoint(lng, lat);
  let [found, nearest] = [null, (reachPx / map.options.crs.scale(map.getZoom())) ** 2];
  for (const marker of markers) {
    const across = marker.unit[0] - x;
    const apart = (across - Math.round(across)) ** 2 + (marker.unit[1] - y) ** 2;
    if (apart < nearest) [found, nearest] = [marker, apart];
  }
  return found;
}
