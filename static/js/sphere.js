// Great circles. Places are [latitude, longitude] in degrees.

import { wrapLongitude } from "./format.js";

export const KM_PER_DEG = 111.195;
const RADIAN = Math.PI / 180;
const { sin, cos, atan2, asin, hypot } = Math;

/** The angular distance from one place to another, and the direction to set out in, both in degrees. */
export function course([fromLat, fromLon], [toLat, toLon]) {
  const [a, b, turn] = [fromLat * RADIAN, toLat * RADIAN, (toLon - fromLon) * RADIAN];
  const east = cos(b) * sin(turn);
  const north = cos(a) * sin(b) - sin(a) * cos(b) * cos(turn);
  const up = sin(a) * sin(b) + cos(a) * cos(b) * cos(turn);
  return { distanceDeg: atan2(hypot(east, north), up) / RADIAN, azimuthDeg: atan2(east, north) / RADIAN };
}

export function travel([latitude, longitude], azimuthDeg, distanceDeg) {
  const [a, heading, arc] = [latitude * RADIAN, azimuthDeg * RADIAN, distanceDeg * RADIAN];
  const b = asin(sin(a) * cos(arc) + cos(a) * sin(arc) * cos(heading));
  const turn = atan2(sin(heading) * sin(arc) * cos(a), cos(arc) - sin(a) * sin(b));
  return [b / RADIAN, wrapLongitude(longitude + turn / RADIAN, longitude)];
}

/** Places along the shortest way, with longitudes that don't jump at 180°. */
export function greatCircle(from, to, steps = 64) {
  const { distanceDeg, azimuthDeg } = course(from, to);
  return Array.from({ length: steps + 1 }, (_, i) => travel(from, azimuthDeg, (distanceDeg * i) / steps));
}
