// Towns to find one's way by, as portal/pages/basemap/towns.py lists them: the most prominent first.

import { fixed } from "../format.js";
import { getJson } from "../requests.js";
import { closest, course } from "../sphere.js";
import { unitPoint } from "./canvas-layer.js";

const IN_TOWN_KM = 10;
const REACH_KM = 400;
const COMPASS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];

const SHORT = `NSW New South Wales,NT Northern Territory,QLD Queensland,SA South Australia,TAS Tasmania,VIC Victoria,\
WA Western Australia,ACT Australian Capital Territory,AU Australia,NZ New Zealand,PNG Papua New Guinea,UK United Kingdom,\
USA United States of America,AB Alberta,BC British Columbia,MB Manitoba,NB New Brunswick,NL Newfoundland and Labrador,\
NS Nova Scotia,NT Northwest Territories,NU Nunavut,ON Ontario,PE Prince Edward Island,QC Québec,SK Saskatchewan,YT Yukon,\
AL Alabama,AK Alaska,AZ Arizona,AR Arkansas,CA California,CO Colorado,CT Connecticut,DE Delaware,DC District of Columbia,\
FL Florida,GA Georgia,HI Hawaii,ID Idaho,IL Illinois,IN Indiana,IA Iowa,KS Kansas,KY Kentucky,LA Louisiana,ME Maine,\
MD Maryland,MA Massachusetts,MI Michigan,MN Minnesota,MS Mississippi,MO Missouri,MT Montana,NE Nebraska,NV Nevada,\
NH New Hampshire,NJ New Jersey,NM New Mexico,NY New York,NC North Carolina,ND North Dakota,OH Ohio,OK Oklahoma,OR Oregon,\
PA Pennsylvania,RI Rhode Island,SC South Carolina,SD South Dakota,TN Tennessee,TX Texas,UT Utah,VT Vermont,VA Virginia,\
WA Washington,WV West Virginia,WI Wisconsin,WY Wyoming`;
const shortFor = new Map(SHORT.split(",").map((entry) => [entry.slice(entry.indexOf(" ") + 1), [entry.split(" ")[0]]]));

/** How a state or a country is written in an address. */
export const abbreviations = (area) => shortFor.get(area) ?? [];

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
