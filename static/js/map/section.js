// The cross-section below the map.

import { byId, fill, html } from "../dom.js";
import { known, place } from "../format.js";
import { colourBar } from "../plots/colour-bar.js";
import { plot } from "../plots/plot.js";
import { extent } from "../plots/scales.js";
import { getJson } from "../requests.js";
import { beside } from "../sphere.js";
import { keepInSight } from "./camera.js";
import { apiUrl, atlas, compared, gridsKey, layer, model } from "./choices.js";
import { sectionFigure } from "./section-figure.js";
import { markOnLine, sectionEnds } from "./section-line.js";
import { config, setView, view, watch } from "./state.js";
import { shownStations, trusted } from "./stations.js";
import { loader } from "./trouble.js";
import { datumName, titleOf } from "./values.js";

const STATIONS_WITHIN_KM = 50;

/** The trusted stations beside the line, each with its distance along it. */
function stationsAlong(ends, lengthKm) {
  const placed = shownStations.filter(trusted).map((station) => ({ ...station, ...beside(ends, station.place) }));
  return placed.filter(({ alongKm, asideKm }) => asideKm <= STATIONS_WITHIN_KM && alongKm >= 0 && alongKm <= lengthKm);
}

/** The Mohos along the line, as the address of a file. Every row says where it is from, since files travel. */
function asCsv({ section, other }) {
  const head = ["distance_km,latitude,longitude,moho_km,moho_sd_km,datum,model,synthetic"];
  if (other) head.push("compared_moho_km,compared_moho_sd_km,compared_datum,compared_model");
  const cells = ({ values, datum }, { id }, i) => [values.moho?.[i], values.moho_sd?.[i], datum, id];
  const rows = section.distance_km.map((km, i) => [
    km, section.latitude[i], section.longitude[i], ...cells(section, model(), i), atlas().synthetic, ...(other ? cells(other, compared(), i) : []),
  ]);
  return `data:text/csv,${encodeURIComponent([head, ...rows, ""].join("\n"))}`;
}

function show(reply) {
  const { section, other } = reply;
  const volumes = ["vp", "vs", "vp_vs"].filter((name) => name in section.values);
  // Unless it is asked for, a speed colours the section only if it reaches along most of it.
  const reach = (values) => values.filter(known).length;
  const whole = volumes.find((name) => reach(section.values[name][0]) > 0.8 * reach(section.values.moho ?? []));
  const slice = view.slice === "moho" ? null : [view.slice, layer(), whole].find((name) => volumes.includes(name));
  const choice = (name) =>
    html("label", {}, html("input", { type: "radio", name: "slice", value: name }), name === "moho" ? "Moho" : config.layers[name].title);
  const picker = byId("section-layers");
  if (picker.elements.length !== volumes.length + 1) fill(picker, ["moho", ...volumes].map(choice));
  for (const radio of picker.elements) radio.checked = radio.value === (slice ?? "moho");
  picker.hidden = !volumes.length;

  const [low, high] = slice ? extent(section.values[slice].flat()) : [];
  const scale = slice && { colours: config.layers[slice].colours, low, high };
  const stations = stationsAlong(sectionEnds(), section.distance_km.at(-1));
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
  plot(host, sectionFigure(reply, slice, scale, stations));
  Object.assign(byId("section-csv"), { href: asCsv(reply), download: `${model().key ?? model().slug}-section.csv`, hidden: false });
}

async function fetchSection(ends) {
  const [start, end] = ends.map(([latitude, longitude]) => `${longitude},${latitude}`);
  const layers = ["moho", "moho_sd"].filter((name) => compared()?.layers.includes(name));
  const second = layers.includes("moho") ? getJson(apiUrl(compared(), "section"), { start, end, layers: layers.join() }) : null;
  const [section, other] = await Promise.all([getJson(apiUrl(model(), "section"), { start, end }), second]);
  return { section, other };
}

/** `aimed` tells whether the address said where to look. */
export function startSection(aimed) {
  let reply = null;
  let framed = aimed ? view.section : "";
  function keep(fetched) {
    if (!(reply = fetched)) return;
    show(reply);
    // The plot has just taken some of the map's height, and with it perhaps an end of the line.
    if (framed !== view.section) keepInSight(sectionEnds());
    framed = view.section;
  }

  const load = loader("The section", () => layer() && sectionEnds() && fetchSection(sectionEnds()), keep, () => fill(byId("section-body")));
  byId("section").querySelector(".close").addEventListener("click", () => setView({ section: "" }));
  byId("section-layers").addEventListener("change", ({ target }) => setView({ slice: target.value }));
  watch(
    () => [view.section, gridsKey()],
    () => {
      const ends = layer() && sectionEnds();
      reply = null;
      markOnLine(null);
      byId("section-csv").hidden = true;
      byId("section").hidden = !ends;
      if (ends) byId("section-ends").textContent = `A ${place(...ends[0])} to B ${place(...ends[1])}`;
      load();
    },
  );
  watch(() => [view.slice, layer(), shownStations], () => reply && show(reply));
}
