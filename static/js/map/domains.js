// Geological domains: their outlines, where their names go, and which of them hold a place.

import { extent } from "../plots/scales.js";
import { projected } from "./outlines.js";

/** The longitudes at which rings cross a parallel, from west to east. Each pair of them bounds a stretch inside. */
function crossings(rings, latitude) {
  const crossing = ([x1, y1], i, ring) => {
    const [x0, y0] = ring.at(i - 1);
    return y0 > latitude === y1 > latitude ? [] : x0 + ((x1 - x0) * (latitude - y0)) / (y1 - y0);
  };
  return rings.flatMap((ring) => ring.flatMap(crossing)).sort((one, other) => one - other);
}

/** The middle of a domain's box may lie in a neighbour, so its name goes on the widest stretch inside. */
function labelLongitude(rings, latitude) {
  const ends = crossings(rings, latitude);
  const widths = ends.map((west, i) => (i % 2 ? 0 : ends[i + 1] - west));
  const widest = widths.indexOf(Math.max(...widths));
  return ends[widest] + widths[widest] / 2;
}

/** From a GeoJSON feature. */
export function asDomain({ geometry, properties: { name } }) {
  const rings = geometry.type === "MultiPolygon" ? geometry.coordinates.flat() : geometry.coordinates;
  const longest = rings.reduce((one, other) => (other.length > one.length ? other : one));
  const [[west, east], [south, north]] = [0, 1].map((axis) => extent(longest.map((point) => point[axis])));
  const latitude = (south + north) / 2;
  const label = [name, labelLongitude(rings, latitude), latitude, east - west];
  return { name, rings, lines: projected(rings), label, corners: [[south, west], [north, east]] };
}

export function domainsAt(domains, [latitude, longitude]) {
  const inside = (ends) => [0, 360].some((turn) => ends.filter((end) => end > longitude + turn).length % 2);
  return domains.filter(({ rings }) => inside(crossings(rings, latitude)));
}
