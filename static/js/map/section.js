// The cross-section below the map.

import { byId, fill, html } from "../dom.js";
import { fixed, known, place } from "../format.js";
import { colourBar } from "../plots/colour-bar.js";
import { zip } from "../plots/marks.js";
import { plot } from "../plots/plot.js";
import { colourScale, edges, extent, nearest } from "../plots/scales.js";
import { getJson, newestOnly } from "../requests.js";
import { course, KM_PER_DEG } from "../sphere.js";
import { onPhone } from "./camera.js";
import { apiUrl, atlas, compared, gridsKey, layer, model, titleOf, unitsOf } from "./choices.js";
import { markOnLine, sectionEnds } from "./section-line.js";
import { config, setView, view, watch } from "./state.js";
import { shownStations, trusted } from "./stations.js";
import { band90, datumName } from "./values.js";

const STATIONS_WITHIN_KM = 50;

/** The trusted stations beside the line, each with its distance along it. */
function stationsAlong([start, end]) {
  const line = course(start, end);
  return shownStations.filter(trusted).flatMap((station) => {
    const { distanceDeg, azimuthDeg } = course(start, station.place);
    const [arc, turn] = [distanceDeg, azimuthDeg - line.azimuthDeg].map((degrees) => (degrees * Math.PI) / 180);
    const radians = [Math.asin(Math.sin(arc) * Math.sin(turn)), Math.atan2(Math.sin(arc) * Math.cos(turn), Math.cos(arc))];
    const [asideKm, alongKm] = radians.map((angle) => ((angle * 180) / Math.PI) * KM_PER_DEG);
    const beside = Math.abs(asideKm) <= STATIONS_WITHIN_KM && alongKm >= 0 && alongKm <= line.distanceDeg * KM_PER_DEG;
    return beside ? [{ ...station, alongKm }] : [];
  });
}

function figure({ section, other }, slice, scale, stations) {
  const { distance_km: along, depth_km: depths, values } = section;
  const moho = values.moho ?? along.map(() => null);
  const [shallow, deep] = band90(moho, values.moho_sd);
  const floor = slice ? depths.at(-1) : 10 * Math.ceil(extent([...moho, ...deep, ...(other?.values.moho ?? []), 45])[1] / 10 + 0.3);
  const level = (depth) => along.map((distance) => [distance, depth]);
  return {
    description: "Cross-section of the crust from A to B",
    height: onPhone() ? 170 : 215,
    x: { label: "Distance from A (km)", domain: [0, along.at(-1)] },
    y: { label: "Depth (km)", domain: [floor, 0] },
    draw(marks) {
      if (slice) marks.image(values[slice], edges(along), edges(depths), colourScale(scale));
      else {
        marks.band(level(0), zip(along, moho), "crust");
        marks.band(zip(along, moho), level(floor), "mantle");
      }
      marks.band(zip(along, shallow), zip(along, deep), slice ? "halo-band" : "data-band");
      for (const bound of [shallow, deep]) marks.line(zip(along, bound), "bound");
      marks.line(zip(along, moho), "data");
      if (other) marks.line(zip(along, other.values.moho), "model");
      for (const station of stations) marks.dot([station.alongKm, station.moho], 3.5);
      marks.label([0, 0], "A", { dx: 6, dy: 15 });
      marks.label([along.at(-1), 0], "B", { anchor: "end", dx: -6, dy: 15 });
    },
    read(distance, depth) {
      const [i, row] = [nearest(along, distance), nearest(depths, depth)];
      const at = [section.latitude[i], section.longitude[i]];
      markOnLine(at);
      const lines = [
        `${fixed(along[i], 0)} km from A · ${place(...at)}`,
        known(moho[i]) ? `Moho ${fixed(moho[i])} km` : "No data near here",
        known(shallow[i]) && `90 %: ${fixed(shallow[i])} to ${fixed(deep[i])} km`,
        other && `${compared().title}: ${fixed(other.values.moho[i])} km`,
        slice && `${config.layers[slice].title} at ${depths[row]} km: ${fixed(values[slice][row][i], 2)} ${unitsOf(slice)}`,
      ];
      return { x: along[i], text: lines.filter(Boolean).join("\n") };
    },
    leave: () => markOnLine(null),
  };
}

function show(reply) {
  const { section, other } = reply;
  const volumes = ["vp", "vs", "vp_vs"].filter((name) => name in section.values);
  const slice = view.slice === "moho" ? null : volumes.includes(view.slice) ? view.slice : volumes[0];
  const choice = (name) =>
    html("label", {}, html("input", { type: "radio", name: "slice", value: name }), name === "moho" ? "Moho" : config.layers[name].title);
  const picker = byId("section-layers");
  if (picker.elements.length !== volumes.length + 1) fill(picker, ["moho", ...volumes].map(choice));
  for (const radio of picker.elements) radio.checked = radio.value === (slice ?? "moho");
  picker.hidden = !volumes.length;

  const [low, high] = slice ? extent(section.values[slice].flat()) : [];
  const scale = slice && { colours: config.layers[slice].colours, low, high };
  const stations = stationsAlong(sectionEnds());
  const key = (style, text) => html("li", { class: style }, text);
  const host = html("div");
  fill(
    byId("section-body"),
    host,
    html(
      "div",
      { class: "section-keys" },
      html(
        "ul",
        { class: "key" },
        key("data", `${atlas().synthetic ? "Synthetic " : ""}Moho below ${datumName(section.datum)}${section.values.moho_sd ? ", with its 90 % band" : ""}`),
        other && key("model", `${compared().title}, below ${datumName(other.datum)}`),
        stations.length > 0 && key("dot", `Stations within ${STATIONS_WITHIN_KM} km`),
      ),
      slice && html("div", { class: "section-scale" }, html("span", {}, titleOf(slice)), colourBar(scale)),
    ),
  );
  plot(host, figure(reply, slice, scale, stations));
}

async function fetchSection(ends) {
  const [start, end] = ends.map(([latitude, longitude]) => `${longitude},${latitude}`);
  const second = compared()?.layers.includes("moho") && getJson(apiUrl(compared(), "section"), { start, end, layers: "moho" });
  const [section, other] = await Promise.all([getJson(apiUrl(model(), "section"), { start, end }), second]);
  return { section, other };
}

export function startSection() {
  const newest = newestOnly();
  let reply = null;
  const keep = (fetched) => (reply = fetched) && show(reply);
  const fail = (error) => fill(byId("section-body"), html("p", { class: "notice error" }, error.message));
  byId("section").querySelector(".close").addEventListener("click", () => setView({ section: "" }));
  byId("section-layers").addEventListener("change", ({ target }) => setView({ slice: target.value }));
  watch(
    () => [view.section, gridsKey()],
    () => {
      const ends = layer() && sectionEnds();
      reply = null;
      markOnLine(null);
      byId("section").hidden = !ends;
      if (ends) byId("section-ends").textContent = `A ${place(...ends[0])} to B ${place(...ends[1])}`;
      newest(() => ends && fetchSection(ends), keep, fail);
    },
  );
  watch(() => [view.slice, shownStations], () => reply && show(reply));
}
