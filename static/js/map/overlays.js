// Other people's work over the grid: published depths, station lists and geological domains.

import { getJson } from "../requests.js";
import { map } from "./camera.js";
import { addPane, canvasLayer } from "./canvas-layer.js";
import { apiUrl, references } from "./choices.js";
import { asDomain } from "./domains.js";
import { labeller } from "./labels.js";
import { pathOf, stroke } from "./outlines.js";
import { config, loaded, setLoaded, view, watch } from "./state.js";
import { fromTable, markerScale, painter, stamp } from "./symbols.js";
import { loader } from "./trouble.js";

const fetched = new Map();

export const overlays = () => ["points", "domains", "stations"].flatMap(references);
export const shownOverlays = () => overlays().filter(({ slug }) => view.show.split(",").includes(slug));
export let shownPoints = [];

/** Published points hold only a Moho depth, so on any other layer they are white. */
export const pointsColoured = () => markerScale().layer === "moho" && !markerScale().other;

async function fetchOverlay(overlay) {
  if (overlay.kind !== "domains") {
    const points = fromTable(await getJson(config.urls.points, { set: overlay.slug }));
    for (const point of points) point.set = overlay;
    return { points, domains: [] };
  }
  const { features } = await getJson(apiUrl(overlay, "features"), { page_size: 10000 });
  return { points: [], domains: features.filter(({ geometry }) => geometry.type.endsWith("Polygon")).map(asDomain) };
}

async function fetchShown() {
  const shown = shownOverlays();
  for (const overlay of shown) if (!fetched.has(overlay.slug)) fetched.set(overlay.slug, await fetchOverlay(overlay));
  return shown.map(({ slug }) => fetched.get(slug));
}

export function startOverlays() {
  const redraw = canvasLayer(map, addPane(map, "references", 350), (context, frame) => {
    const outlines = pathOf(loaded.domains.flatMap(({ lines }) => lines), frame);
    stroke(context, outlines, "rgb(255 255 255 / 70%)", 3);
    stroke(context, outlines, "#6b2450", 1.2);
    const [coloured, paint] = [pointsColoured(), painter()];
    const radius = Math.min(Math.max(Math.round(map.getZoom() - 1), 2), 5);
    stamp(context, frame, shownPoints, "circle", radius, ({ moho }) => paint(coloured ? moho : null));
    labeller(context, frame).areas(loaded.domains.map(({ label }) => label), "600 11px", "#4d1638");
  });

  function show(sets) {
    shownPoints = sets.flatMap(({ points }) => points);
    setLoaded({ domains: sets.flatMap(({ domains }) => domains) });
  }

  const load = loader("Published data", fetchShown, show, () => show([]));
  watch(() => [loaded.picture, loaded.domains], redraw);
  return new Promise((settled) =>
    watch(() => [shownOverlays().map(({ slug }) => slug).join()], () => load().then(settled)),
  );
}
