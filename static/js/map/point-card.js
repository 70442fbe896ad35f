// The crust under any point: its values, a Vp profile, and the measurements behind them.

import { html } from "../dom.js";
import { fixed, known, place as placeName, short } from "../format.js";
import { speedProfile } from "../plots/speed-profile.js";
import { getJson } from "../requests.js";
import { course, KM_PER_DEG } from "../sphere.js";
import { apiUrl, atlas, compared, digitsOf, holds, kindredAtlases, layer, model, opening, references, unitsOf } from "./choices.js";
import { domainsAt } from "./overlays.js";
import { visitStation } from "./search.js";
import { config, loaded, setView } from "./state.js";
import { shownStations, stationNamed } from "./stations.js";
import { band90, datumName } from "./values.js";

const NEAREST_STATIONS = 3;
const FAR_KM = 150;
const DISPUTED_SD_KM = 7;
const LABELS = { coverage: "Measurements nearby", difference: "Reference minus this Moho" };
const amount = (name, value) => `${fixed(value, name === "distance" ? 0 : digitsOf(name))} ${unitsOf(name)}`.trim();

async function query(of, [latitude, longitude]) {
  if (!of?.layers.length) return { values: {} };
  const ask = (what) => getJson(apiUrl(of, what), { latitude, longitude });
  const [point, profile] = await Promise.all([ask("point"), of.layers.includes("vp") && ask("profile")]);
  return { ...point, profile };
}

function headline({ values, moho_band_km: band, datum }, place) {
  if (!known(values.moho)) {
    const other = kindredAtlases().find((one) => one !== atlas() && one.region && holds(one, place));
    const why = !layer() ? "There is no grid here." : holds(atlas(), place) ? "No measurement is near enough to tell." : `This is outside ${atlas().title}.`;
    return [
      html("p", { class: "notice" }, html("strong", {}, "No depth for this place. "), why),
      other && html("p", {}, html("button", { class: "button wide", type: "button", onclick: () => setView(opening(other)) }, `Open ${other.title}`)),
    ];
  }
  const trust = band
    ? `A new measurement here should fall between ${fixed(band[0], 0)} and ${fixed(band[1], 0)} km nine times in ten.`
    : "This model gives no uncertainty.";
  return [
    html("p", { class: "eyebrow" }, atlas().synthetic && "Synthetic ", "Moho depth"),
    html("p", { class: "figure-value" }, fixed(values.moho), " ", html("small", {}, known(values.moho_sd) && `± ${fixed(values.moho_sd)} `, "km")),
    html("p", {}, `The crust ends about ${fixed(values.moho, 0)} km below ${datumName(datum)}. `, trust),
    values.distance > FAR_KM && html("p", { class: "notice warning small" }, `The nearest measurement is ${amount("distance", values.distance)} away, so this is mostly interpolation.`),
    values.distance <= FAR_KM && values.moho_sd > DISPUTED_SD_KM && html("p", { class: "notice warning small" }, "The measurements around here disagree or are weak, so don't rely on this depth."),
  ];
}

/** The value of the layer on show, which for a 3-D layer is in the profile. */
function shownValue({ values, profile }) {
  const depth = loaded.picture?.depth_km;
  return values[layer()] ?? profile?.values?.[layer()]?.[profile.depth_km.indexOf(depth)];
}

function facts(here, other, place) {
  const rows = Object.entries(here.values)
    .filter(([name, value]) => known(value) && !["moho", "moho_sd"].includes(name))
    .map(([name, value]) => [LABELS[name] ?? config.layers[name].title, amount(name, value), config.layers[name].description]);
  if (!(layer() in here.values) && known(shownValue(here))) {
    rows.unshift([`${config.layers[layer()].title} at ${short(loaded.picture.depth_km)} km`, amount(layer(), shownValue(here))]);
  }
  if (known(shownValue(other))) {
    const datum = other.datum === here.datum ? "" : ` below ${datumName(other.datum)}`;
    rows.unshift([compared().title, amount(layer(), shownValue(other)) + datum]);
  }
  rows.push(...domainsAt(place).map(({ name }) => ["Domain", name]));
  return html("dl", { class: "facts" }, rows.map(([name, text, title]) => [html("dt", { title }, name), html("dd", {}, text)]));
}

async function publishedProfile([latitude, longitude]) {
  const found = atlas().synthetic ? {} : await getJson(config.urls["nearest-profile"], { latitude, longitude });
  if (!found.depth_km) return null;
  return [
    html("h3", {}, "The nearest published Vp profile"),
    html("p", { class: "small muted" }, `${found.name}, ${fixed(found.distance_km, 0)} km away, from ${found.source}. It is not part of this model.`),
    speedProfile(html("div"), { depths: found.depth_km, speeds: found.vp_km_s }),
  ];
}

async function profilePlot({ profile, values }, place) {
  if (!profile?.values?.vp.some(known)) {
    const none = known(values.moho) && html("p", { class: "small muted" }, "No Vp profile: only depths, not wave speeds, went into this model here.");
    return (await publishedProfile(place)) ?? none;
  }
  const [low, high] = band90(profile.values.vp, profile.values.vp_sd);
  const host = speedProfile(html("div"), { depths: profile.depth_km, speeds: profile.values.vp, low, high, moho: values.moho });
  return [html("h3", {}, "P-wave speed with depth"), host];
}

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

function behind({ values, stations = [], points = [] }, place) {
  if (known(values.moho) && model().points && !stations.length && !references("points").length) {
    return html("p", { class: "small muted" }, "The published depths behind it are not loaded. “Published depths and geology” says how to add them.");
  }
  if (stations.length || points.length) {
    return [
      html("h3", {}, "The nearest data behind it"),
      table("Station", stations.map((one) => stationRow(one.station, one.key, one.grade, one.distance_km, one.moho_km))),
      table("Published", points.map((one) => [one.study || one.name || one.reference, one.distance_km, one.moho_km])),
    ];
  }
  const away = shownStations.map((station) => [course(place, station.place).distanceDeg * KM_PER_DEG, station]);
  const closest = away.sort(([one], [other]) => one - other).slice(0, NEAREST_STATIONS).filter(([km]) => km < 1000);
  return table("Nearest stations", closest.map(([km, one]) => stationRow(one.name, one.key, one.grade, km, one.moho)));
}

export async function pointCard(place) {
  const [here, other] = await Promise.all([query(model(), place), query(compared(), place)]);
  const source = model() && html("a", { href: model().url }, model().key ? `${atlas().title}, ${model().title.toLowerCase()}` : model().title);
  return [
    html("h2", {}, placeName(...place)),
    html("p", { class: "small muted" }, source),
    headline(here, place),
    facts(here, other, place),
    await profilePlot(here, place),
    behind(here, place),
  ];
}
