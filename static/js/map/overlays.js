// Other people's work over the grid: published depths, station lists and geological domains.

import { extent } from "../plots/scales.js";
import { getJson, newestOnly } from "../requests.js";
import { map } from "./camera.js";
import { addPane, canvasLayer } from "./canvas-layer.js";
import { apiUrl, references } from "./choices.js";
import { labeller } from "./labels.js";
import { pathOf, projected, stroke } from "./outlines.js";
import { config, loaded, setLoaded, view, watch } from "./state.js";
import { fromTable, markerScale, painter, stamp } from "./symbols.js";
import { report } from "./trouble.js";

const fetched = new Map();

export const overlays = () => ["points", "domains", "stations"].flatMap(references);
export const shownOverlays = () => overlays().filter(({ slug }) => view.show.split(",").includes(slug));
export let shownPoints = [];

function asDomain({ geometry, properties }) {
  const rings = geometry.type === "MultiPolygon" ? geometry.coordinates.flat() : geometry.coordinates;
  const longest = rings.reduce((one, other) => (other.length > one.length ? other : one));
  const [[west, east], [south, north]] = [0, 1].map((axis) => extent(longest.map((point) => point[axis])));
  const label = [properties.name, (west + east) / 2, (south + north) / 2, east - west];
  return { name: properties.name, rings, lines: projected(rings), label, corners: [[south, west], [north, east]] };
}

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

/** The domains on show that hold a place: those whose outline a ray from it crosses an odd number of times. */
export function domainsAt([latitude, longitude]) {
  const crossings = (ring, x) =>
    ring.filter(([x1, y1], i) => {
      const [x0, y0] = ring.at(i - 1);
      return y0 > latitude !== y1 > latitude && x < x0 + ((x1 - x0) * (latitude - y0)) / (y1 - y0);
    });
  const holds = ({ rings }) => [0, 360].some((turn) => rings.flatMap((ring) => crossings(ring, longitude + turn)).length % 2);
  return loaded.domains.filter(holds);
}

export function startOverlays() {
  const redraw = canvasLayer(map, addPane(map, "references", 350), (context, frame) => {
    const outlines = pathOf(loaded.domains.flatMap(({ lines }) => lines), frame);
    stroke(context, outlines, "rgb(255 255 255 / 70%)", 3);
    stroke(context, outlines, "#6b2450", 1.2);
    const [{ layer, other }, paint] = [markerScale(), painter()];
    const radius = Math.min(Math.max(Math.round(map.getZoom() - 1), 2), 5);
    stamp(context, frame, shownPoints, "circle", radius, ({ moho }) => paint(layer === "moho" && !other ? moho : null));
    labeller(context, frame).areas(loaded.domains.map(({ label }) => label), "600 11px", "#4d1638");
  });

  function show(sets) {
    shownPoints = sets.flatMap(({ points }) => points);
    setLoaded({ domains: sets.flatMap(({ domains }) => domains) });
  }

  const newest = newestOnly();
  watch(() => [loaded.picture, loaded.domains], redraw);
  return new Promise((settled) =>
    watch(() => [shownOverlays().map(({ slug }) => slug).join()], () => newest(fetchShown, show, report).then(settled)),
  );
}
