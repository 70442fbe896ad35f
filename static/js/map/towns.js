// Towns to find one's way by, as portal/pages/basemap/towns.py lists them: the most prominent first.

import { fixed } from "../format.js";
import { getJson } from "../requests.js";
import { closest, course } from "../sphere.js";
import { unitPoint } from "./canvas-layer.js";

const IN_TOWN_KM = 10;
const REACH_KM = 400;
const COMPASS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];

async function load() {
  const { towns: rows, regions } = await getJson(new URL("../../data/towns.json", import.meta.url).href);
  return rows.map(([name, longitude, latitude, rank, region]) => ({
    name, rank, region: regions[region], place: [latitude, longitude], unit: unitPoint(longitude, latitude),
  }));
}

/** A promise. The map works without them, so a failure gives none. */
export const towns = load().catch(() => []);

/** Such as "85 km NW of Kalgoorlie", or "" far from any town. */
export async function whereabouts(place) {
  const [[town, km] = []] = closest(await towns, place, REACH_KM);
  if (!town) return "";
  const direction = COMPASS.at(Math.round(course(town.place, place).azimuthDeg / 45));
  return km < IN_TOWN_KM ? town.name : `${fixed(km, 0)} km ${direction} of ${town.name}`;
}
