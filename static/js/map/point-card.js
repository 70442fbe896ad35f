// The crust under any point: its values, a Vp profile, and the measurements behind them.

import { html } from "../dom.js";
import { fixed, known, place as placeName, short } from "../format.js";
import { speedProfile } from "../plots/speed-profile.js";
import { nearest } from "../plots/scales.js";
import { getHtml, getJson } from "../requests.js";
import { apiUrl, atlas, compared, holds, kindredAtlases, layer, model, opening } from "./choices.js";
import { dataBehind } from "./data-behind.js";
import { domainsAt } from "./domains.js";
import { config, loaded, setView } from "./state.js";
import { whereabouts } from "./towns.js";
import { amount, band90, datumName } from "./values.js";

const FAR_KM = 150;
// Well within the reach of a map, where only deep water is left blank.
const NEAR_KM = 250;
const DISPUTED_SD_KM = 7;
const MEASURED = 0.5;

async function query(of, [latitude, longitude]) {
  if (!of?.layers.length) return { values: {} };
  const ask = (what) => getJson(apiUrl(of, what), { latitude, longitude });
  const [point, profile] = await Promise.all([ask("point"), of.layers.includes("vp") && ask("profile")]);
  return { ...point, profile };
}

/** Where the portal holds the grid but not the measurements, it knows only how far they are at most. */
const distanceIn = ({ values, distance_exact: exact }) => `${exact || values.distance < 0.5 ? "" : "at most "}${amount("distance", values.distance)}`;

function whyBlank(here, place) {
  if (!layer()) return "There is no grid here.";
  if (!holds({ region: model().region ?? atlas().region }, place)) return `This is outside ${atlas().title}.`;
  if (!(known(here.values.distance) && here.values.distance < NEAR_KM)) return "No measurement is near enough to tell.";
  return `The nearest measurement is ${distanceIn(here)} away, but the map leaves out deep water, where the crust is much thinner.`;
}

function headline(here, place) {
  const { values, moho_band_km: band, datum } = here;
  if (!known(values.moho)) {
    const other = kindredAtlases().find((one) => one !== atlas() && holds(one, place));
    return [
      html("p", { class: "notice" }, html("strong", {}, "No depth for this place. "), whyBlank(here, place)),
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
    values.distance > FAR_KM && html("p", { class: "notice warning small" }, `The nearest measurement is ${distanceIn(here)} away, so this is mostly interpolation.`),
    values.distance <= FAR_KM && values.moho_sd > DISPUTED_SD_KM && html("p", { class: "notice warning small" }, "The measurements around here disagree or are weak, so don't rely on this depth."),
  ];
}

/** The value of the layer on show, which for a 3-D layer is in the profile. */
function shownValue({ values, profile }) {
  const depth = loaded.picture?.depth_km;
  return values[layer()] ?? profile?.values?.[layer()]?.[profile.depth_km.indexOf(depth)];
}

const listed = ({ values }) => Object.keys(values).filter((name) => known(values[name]) && !["moho", "moho_sd"].includes(name));

function glossary(here) {
  const terms = listed(here).map((name) => config.layers[name]);
  if (known(here.values.moho_sd)) terms.unshift({ ...config.layers.moho_sd, title: "The ± figure" });
  const entries = terms.map(({ title, meaning }) => html("p", { class: "muted" }, html("strong", {}, `${title}: `), `${meaning}.`));
  return terms.length > 0 && html("details", { class: "small screen-only" }, html("summary", {}, "What these numbers mean"), entries);
}

function facts(here, other, place) {
  const rows = listed(here).map((name) => [config.layers[name].title, name === "distance" ? distanceIn(here) : amount(name, here.values[name])]);
  const depth = loaded.picture?.depth_km;
  const quantity = layer() && config.layers[layer()].title + (known(depth) ? ` at ${short(depth)} km` : "");
  if (!(layer() in here.values) && known(shownValue(here))) rows.unshift([quantity, amount(layer(), shownValue(here))]);
  if (known(shownValue(other))) {
    const datum = other.datum === here.datum ? "" : ` below ${datumName(other.datum)}`;
    if (!datum && known(shownValue(here))) rows.unshift([`Difference in ${quantity}`, amount(layer(), shownValue(other) - shownValue(here))]);
    rows.unshift([`${quantity} in ${compared().title}`, amount(layer(), shownValue(other)) + datum]);
  }
  rows.push(...domainsAt(loaded.domains, place).map(({ name }) => ["Domain", name]));
  return html("dl", { class: "facts" }, rows.map(([name, text]) => [html("dt", {}, name), html("dd", {}, text)]));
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

/** A map keeps no prior of its own, so the nearest station's stands for it. */
async function nearestPrior(stations = [], depths) {
  const station = stations.find(({ result }) => result);
  const card = station && (await getHtml(config.urls["station-card"], { result: station.result }).catch(() => null));
  const { vp } = JSON.parse(card?.querySelector("#card-data")?.textContent ?? "{}");
  if (!vp?.prior_p05) return {};
  const at = (edge) => depths.map((depth) => (depth <= vp.depth_km.at(-1) + 1 ? edge[nearest(vp.depth_km, depth)] : null));
  return { prior: [at(vp.prior_p05), at(vp.prior_p95)], name: station.station };
}

function learned({ depth_km: depths, values }, moho) {
  const shares = (values.vp_narrowing ?? []).filter((share, i) => known(share) && depths[i] < (moho ?? Infinity));
  if (!shares.length) return null;
  const share = shares.reduce((sum, one) => sum + one) / shares.length;
  const verdict = share >= MEASURED ? "Vp is measured here" : "Vp is mostly assumed here, not measured";
  return html("p", { class: "small" }, `${verdict}: at a typical depth in the crust, the data narrowed the prior by ${fixed(100 * share, 0)} %.`);
}

async function profilePlot({ profile, values, stations }, place) {
  if (!profile?.values?.vp.some(known)) {
    const none = known(values.moho) && html("p", { class: "small muted" }, "Only depths went into the model here, so it has no profile of wave speeds.");
    return (await publishedProfile(place)) ?? none;
  }
  const [low, high] = band90(profile.values.vp, profile.values.vp_sd);
  const { prior, name } = await nearestPrior(stations, profile.depth_km);
  const host = speedProfile(html("div"), { depths: profile.depth_km, speeds: profile.values.vp, low, high, prior, moho: values.moho });
  const key = prior && html("ul", { class: "key" }, html("li", { class: "posterior" }, "The map"), html("li", { class: "prior" }, `The prior at ${name}`));
  return [html("h3", {}, "P-wave speed with depth"), host, key, learned(profile, values.moho)];
}

export async function pointCard(place) {
  const [here, other, near] = await Promise.all([query(model(), place), query(compared(), place), whereabouts(place)]);
  const source = model() && html("a", { href: model().url }, model().key ? `${atlas().title}, ${model().title.toLowerCase()}` : model().title);
  return [
    html("h2", {}, near || placeName(...place)),
    html("p", { class: "small muted" }, near && [placeName(...place), source && " · "], source),
    headline(here, place),
    facts(here, other, place),
    glossary(here),
    await profilePlot(here, place),
    dataBehind(here, place),
  ];
}
