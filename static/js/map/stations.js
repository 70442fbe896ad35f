// Our stations: loading, filtering and drawing them.

import { fixed, known } from "../format.js";
import { getJson } from "../requests.js";
import { map } from "./camera.js";
import { addPane, canvasLayer } from "./canvas-layer.js";
import { atlas, holds, model } from "./choices.js";
import { config, loaded, setLoaded, view, watch } from "./state.js";
import { fromTable, markerScale, painter, stamp } from "./symbols.js";
import { loader } from "./trouble.js";

const OWN_VALUES = {
  moho: ({ moho }) => moho,
  moho_sd: ({ moho_sd }) => moho_sd,
  misfit: ({ misfit }) => misfit,
  moho_below_sea_level: ({ moho, elevation_m }) => (known(elevation_m) ? moho - elevation_m / 1000 : null),
};

export const trusted = ({ grade }) => grade === "A" || grade === "B";

export const stationSummary = (station) =>
  `${fixed(station.moho)} ± ${fixed(station.moho_sd)} km${station.together ? " with its neighbours" : ""} · grade ${station.grade}${trusted(station) ? "" : ", not trusted"}${station.events === 1 ? " · one earthquake" : ""}`;

/** Results come in the server's order, in which a station's first speaks for it. */
export function onePerStation(results) {
  const seen = new Set();
  return results.filter(({ key }) => !seen.has(key) && seen.add(key));
}

const passes = ({ network, method, grade }) =>
  [network, ""].includes(view.network) && [method, ""].includes(view.method) && view.grades.includes(grade);

export let shownStations = [];
// By id: results that an address named, but that are not on this map.
const superseded = new Map();

/** Of a triangle as drawn, in pixels. Crowded stations shrink, so that the map between them can be seen and clicked. */
export let radius = 0;

/** By the result that the address names, or else by the one on show. */
export function stationNamed(key) {
  if (!key) return undefined;
  const all = [shownStations, loaded.stations ?? []].flat();
  const exact = all.filter((one) => one.key === key);
  const results = exact.length ? exact : all.filter((one) => one.key.toUpperCase() === key.toUpperCase());
  const asked = results.find(({ result }) => String(result) === view.result) ?? superseded.get(Number(view.result));
  return asked?.key === key ? asked : results[0];
}

async function fetchStations() {
  const release = view.model === model()?.id ? model().key : null;
  const query = { synthetic: atlas().synthetic, atlas: atlas().region && atlas().slug, release, result: /^[1-9]\d{0,14}$/.test(view.result) ? view.result : null };
  const { columns, rows, together, named = [] } = await getJson(config.urls.stations, query);
  const [results, asked] = [rows, named].map((some) => fromTable({ columns, rows: some }));
  for (const result of [...results, ...asked]) result.name = `${result.network}.${result.code}`;
  for (const result of results.filter((one) => one.result in together)) {
    const [moho, moho_sd, grade] = together[result.result];
    Object.assign(result, { moho, moho_sd, grade, together: true });
  }
  for (const result of asked) superseded.set(result.result, result);
  return results;
}

/** Whether stations have values of their own for the layer on show. */
export function stationsColoured() {
  const { layer, other, model: shown, depth_km: depth } = markerScale();
  return !other && (layer in OWN_VALUES || Boolean(known(depth) && shown.key));
}

/** A function from a station to its own value of the layer on show, where it has one. */
async function fetchValues() {
  const { layer, model: shown, depth_km: depth } = markerScale();
  if (!stationsColoured()) return () => null;
  if (layer in OWN_VALUES) return OWN_VALUES[layer];
  const values = await getJson(config.urls["station-values"], { release: shown.key, layer, depth });
  return ({ result }) => values[result];
}

export function startStations() {
  let valueOf = () => null;
  const redraw = canvasLayer(map, addPane(map, "stations", 420), (context, frame) => {
    const paint = painter();
    const here = shownStations.filter((station) => holds(atlas(), station.place)).length;
    const crowding = Math.log2(Math.max(here, 200) / 200);
    radius = Math.round(Math.min(Math.max(1.5 * map.getZoom() + 2 - crowding, here > 200 ? 3 : 6), 10));
    stamp(context, frame, shownStations.filter((station) => !trusted(station)), "triangle", radius - 1, () => null);
    stamp(context, frame, shownStations.filter(trusted), "triangle", radius, (station) => paint(valueOf(station)));
  });

  const recolour = (found) => {
    valueOf = found;
    redraw();
  };
  watch(() => [loaded.picture], loader("The stations' values", fetchValues, recolour, () => recolour(() => null)));
  watch(
    () => [loaded.stations, view.network, view.method, view.grades],
    () => {
      shownStations = onePerStation((loaded.stations ?? []).filter(passes));
      redraw();
    },
  );
  // Synthetic stations must not linger on an observed map, nor the other way round, while the right ones load.
  watch(() => [atlas().synthetic], () => setLoaded({ stations: null }));
  const load = loader("The stations", fetchStations, (stations) => setLoaded({ stations }));
  return new Promise((settled) => watch(() => [atlas().slug, view.model, model()?.id, view.result, loaded.catalogue.stamp], () => load().then(settled)));
}
