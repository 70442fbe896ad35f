// Earthquakes in words, and the tables of those used and left out.

import { fill, html } from "../dom.js";
import { fixed, known } from "../format.js";

export const eventName = ({ time, magnitude }) =>
  `${time.slice(0, 16).replace("T", " ")} UTC${known(magnitude) ? `, M ${fixed(magnitude)}` : ""}`;

const fileName = (path) => path.split(/[/\\]/).at(-1);

const row = (tag, cells, firstNumber = Infinity) => html("tr", {}, cells.map((cell, i) => html(tag, { class: i >= firstNumber && "number" }, cell)));

// The tables are built here rather than on the server, since a station can have thousands of rows.

export function listArrivals(host, link, arrivals) {
  const columns = [
    ["Magnitude", "magnitude", 1], ["Latitude (°)", "latitude_deg", 2], ["Longitude (°)", "longitude_deg", 2], ["Depth (km)", "depth_km", 0],
    ["Distance (°)", "distance_deg", 1], ["Back-azimuth (°)", "back_azimuth_deg", 0], ["Slowness (s/km)", "slowness_s_km", 4], ["Signal to noise", "signal_to_noise", 1],
  ];
  const quakes = arrivals.map(({ event, ...arrival }) => ({ ...event, ...arrival })).sort((one, other) => one.time.localeCompare(other.time));
  const cells = (quake) => [quake.time.slice(0, 19).replace("T", " "), ...columns.map(([, key, digits]) => fixed(quake[key], digits))];
  const head = row("th", ["Origin time (UTC)", ...columns.map(([title]) => title)], 1);
  fill(host, html("table", { class: "nowrap" }, html("thead", {}, head), html("tbody", {}, quakes.map((quake) => row("td", cells(quake), 1)))));
  const keys = ["time", ...columns.map(([, key]) => key)];
  const lines = [[...keys, "synthetic"], ...quakes.map((quake) => [...keys.map((key) => quake[key]), link.dataset.synthetic]), ""];
  link.href = `data:text/csv,${encodeURIComponent(lines.join("\n"))}`;
}

export function listRejections(host, rejections) {
  const rows = rejections.map(({ event, reason, detail, source }) => row("td", [event ? eventName(event) : "–", reason, detail, fileName(source)]));
  fill(host, html("table", {}, html("thead", {}, row("th", ["Earthquake", "Reason", "Detail", "File"])), html("tbody", {}, rows)));
}
