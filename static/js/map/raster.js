// The coloured layer. The server has already warped it to the map's projection.

import { html } from "../dom.js";
import { getJson, withQuery } from "../requests.js";
import { map } from "./camera.js";
import { addPane } from "./canvas-layer.js";
import { compared, gridsKey, layer, model } from "./choices.js";
import { config, setLoaded, view, watch } from "./state.js";
import { loader } from "./trouble.js";

async function fetchPicture() {
  if (!layer()) return null;
  const [shown, other, name] = [model(), compared(), layer()];
  const query = { model: shown.id, layer: name, compare: other?.id };
  const about = await getJson(config.urls.layer, { ...query, depth: Number(view.depth) || 0 });
  const version = [shown, other].map((one) => one?.version.slice(0, 16)).join("");
  const url = withQuery(config.urls["layer-image"], { ...query, depth: about.depth_km, version });
  // Decoding first keeps the old layer up until the new one can be drawn.
  await html("img", { src: url }).decode().catch(() => Promise.reject(new Error("Its picture did not arrive.")));
  return { ...about, url, layer: name, model: shown, other, colours: config.layers[other ? "difference" : name].colours };
}

export function startRaster() {
  const pane = addPane(map, "raster", 250);
  const copies = L.layerGroup().addTo(map);

  function show(picture) {
    copies.clearLayers();
    for (const turn of picture ? [0, -360, 360] : []) {
      const bounds = picture.bounds.map(([latitude, longitude]) => [latitude, longitude + turn]);
      copies.addLayer(L.imageOverlay(picture.url, bounds, { pane }));
    }
    setLoaded({ picture });
  }

  const load = loader("The layer", fetchPicture, show, () => show(null));
  return new Promise((settled) => watch(() => [gridsKey(), layer(), view.depth], () => load().then(settled)));
}
