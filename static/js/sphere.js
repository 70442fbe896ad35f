// Great circles. Places are [latitude, longitude] in degrees.

import { wrapLongitude } from "./format.js";

const KM_PER_DEG = 111.195;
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

/** The items whose `place` is within reach, nearest first, each as [item, km]. */
export function closest(items, place, reachKm) {
  const measured = items.map((item) => [item, course(place, item.place).distanceDeg * KM_PER_DEG]);
  return measured.filter(([, km]) => km < reachKm).sort(([, one], [, other]) => one - other);
}

/** How far a place is along the great circle from `start` through `end`, and how far to its side. */
export function beside([start, end], place) {
  const { distanceDeg, azimuthDeg } = course(start, place);
  const [arc, turn] = [distanceDeg * RADIAN, (azimuthDeg - course(start, end).azimuthDeg) * RADIAN];
  const km = (angle) => (angle / RADIAN) * KM_PER_DEG;
  return { alongKm: km(atan2(sin(arc) * cos(turn), cos(arc))), asideKm: Math.abs(km(asin(sin(arc) * sin(turn)))) };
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
