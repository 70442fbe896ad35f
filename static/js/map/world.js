// The world view: every atlas's newest Moho on one scale, each with its name, which opens it.

import { html } from "../dom.js";
import { getJson, withQuery } from "../requests.js";
import { map, nearCentre } from "./camera.js";
import { atlas, kindredAtlases, model } from "./choices.js";
import { config, watch } from "./state.js";
import { loader } from "./trouble.js";
import { openAtlas } from "./visit.js";

const TURNS = [0, -360, 360];

export const worldAtlases = () => (atlas().region || model() ? [] : kindredAtlases());

async function withPicture(one) {
  const [release] = one.releases;
  if (!release?.layers.includes("moho")) return one;
  const query = { model: release.id, layer: "moho", scale: "world" };
  const { bounds } = await getJson(config.urls.layer, query);
  return { ...one, bounds, url: withQuery(config.urls["layer-image"], { ...query, version: release.version.slice(0, 16) }) };
}

/** Above the atlas, or below it if that is where a neighbour leaves room. */
function nameTag({ slug, title, region }, others) {
  const middle = ({ west, east }) => (west + east) / 2;
  const crowded = others.some((other) => other.region.south > region.south && Math.hypot(middle(other.region) - middle(region), other.region.south - region.north) < 25);
  const button = html("button", { class: "button", type: "button", onclick: () => openAtlas(kindredAtlases().find((one) => one.slug === slug)) }, title);
  L.DomEvent.disableClickPropagation(button);
  const icon = L.divIcon({ className: `atlas-name ${crowded ? "below" : "above"}`, html: button, iconSize: [0, 0] });
  return L.marker(nearCentre([crowded ? region.south : region.north, middle(region)]), { icon, keyboard: false });
}

export function startWorld() {
  const [shapes, tags] = [L.layerGroup().addTo(map), L.layerGroup().addTo(map)];

  function show(atlases) {
    shapes.clearLayers();
    tags.clearLayers();
    for (const one of atlases) {
      const { west, east, south, north } = one.region;
      for (const turn of TURNS) {
        if (one.url) shapes.addLayer(L.imageOverlay(one.url, one.bounds.map(([y, x]) => [y, x + turn]), { pane: "raster" }));
        shapes.addLayer(L.rectangle([[south, west + turn], [north, east + turn]], { color: "#1b2733", weight: 1, fill: false, interactive: false }));
      }
      tags.addLayer(nameTag(one, atlases));
    }
  }

  map.on("moveend", () => tags.eachLayer((tag) => tag.setLatLng(nearCentre([tag.getLatLng().lat, tag.getLatLng().lng]))));
  const load = loader("The atlases", () => Promise.all(worldAtlases().map(withPicture)), show, () => show([]));
  const editions = () => worldAtlases().map(({ slug, releases }) => [slug, releases[0]?.version]).join();
  return new Promise((settled) => watch(() => [editions()], () => load().then(settled)));
}
