// The measurements behind a point's depth, or failing those the nearest stations.

import { html } from "../dom.js";
import { fixed } from "../format.js";
import { closest } from "../sphere.js";
import { shownStations, stationNamed } from "./stations.js";
import { visitStation } from "./visit.js";

const NEAREST_STATIONS = 3;
const REACH_KM = 1000;

function table(title, rows) {
  const head = html("tr", {}, html("th", {}, title), ["Away", "Moho"].map((text) => html("th", { class: "number" }, text)));
  const cells = ([name, ...numbers]) =>
    html("tr", {}, html("td", {}, name), numbers.map((km, i) => html("td", { class: "number" }, `${fixed(km, i)} km`)));
  return rows.length > 0 && html("table", {}, html("thead", {}, head), html("tbody", {}, rows.map(cells)));
}

function stationRow(name, key, grade, distanceKm, mohoKm) {
  const link = stationNamed(key) ? html("button", { class: "link", type: "button", onclick: () => visitStation(key) }, name) : name;
  return [[link, " ", html("span", { class: `badge grade-${grade}`, title: `Grade ${grade}` }, grade)], distanceKm, mohoKm];
}

/** As its triangle on the map has it. */
function mappedRow({ station, key, grade, distance_km: distanceKm, moho_km: mohoKm, with_neighbours: together }) {
  return stationRow(station, key, together?.grade ?? grade, distanceKm, together?.moho_km.median ?? mohoKm);
}

export function dataBehind({ stations = [], points = [], distance_exact: complete }, place) {
  if (stations.length || points.length) {
    return [
      html("h3", {}, "The nearest data behind it"),
      table("Station", stations.map(mappedRow)),
      stations.some((one) => one.with_neighbours) && html("p", { class: "small muted" }, "Each station's depth and grade are those with its neighbours. Its card has its own too."),
      table("Published", points.map((one) => [one.study || one.name || one.reference, one.distance_km, one.moho_km])),
      !complete && html("p", { class: "small muted" }, "The map also rests on published depths that this portal has not loaded, and some may be nearer."),
    ];
  }
  const nearest = closest(shownStations, place, REACH_KM).slice(0, NEAREST_STATIONS);
  return table("Nearest stations", nearest.map(([one, km]) => stationRow(one.name, one.key, one.grade, km, one.moho)));
}
