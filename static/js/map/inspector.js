// The panel of details for the selected point, station or published depth.

import { byId, fill, html } from "../dom.js";
import { mohoPlot } from "../plots/moho.js";
import { speedProfile } from "../plots/speed-profile.js";
import { getHtml, newestOnly } from "../requests.js";
import { showFit } from "../station/fit.js";
import { map, nearCentre, uncover } from "./camera.js";
import { gridsKey, holds, layer, model } from "./choices.js";
import { pointCard } from "./point-card.js";
import { drawing } from "./section-line.js";
import { config, loaded, placesIn, select, view, watch } from "./state.js";
import { stationNamed } from "./stations.js";

const dataIn = (element) => JSON.parse(element.querySelector("script").textContent);

/** The release whose Moho with neighbours a station's card gives. Elsewhere it is the newest that has one. */
const releaseAt = (place) => (model()?.key && holds(model(), place) ? model().key : null);

async function stationCard({ result, place }) {
  const card = await getHtml(config.urls["station-card"], { result, release: releaseAt(place) });
  const { moho, vp, fit } = dataIn(card);
  if (moho) mohoPlot(card.querySelector("#card-moho"), moho, 150);
  if (vp) speedProfile(card.querySelector("#card-vp"), { depths: vp.depth_km, speeds: vp.median, low: vp.p05, high: vp.p95, prior: [vp.prior_p05 ?? [], vp.prior_p95 ?? []] });
  if (fit) showFit(card.querySelector("#card-fit"), fit, 160);
  return card;
}

async function publishedCard(set, [latitude, longitude]) {
  const card = await getHtml(config.urls["point-card"], { set, latitude, longitude });
  for (const host of card.querySelectorAll(".published-profile")) {
    const profile = dataIn(host);
    speedProfile(host, { depths: profile.depth_km, speeds: profile.vp_km_s });
  }
  return card;
}

/** What is selected: its place, a key that changes when its card would, and how to fetch the card. */
export function selected() {
  const station = view.station && stationNamed(view.station);
  if (station) return { place: station.place, key: [station.result, gridsKey()].join(), card: () => stationCard(station) };
  const [set, where = ""] = view.published.split("/");
  const [site] = placesIn(where, 1) ?? [];
  if (site) return { place: site, key: view.published, card: () => publishedCard(set, site) };
  const [place] = placesIn(view.point, 1) ?? [];
  const key = [view.point, gridsKey(), layer(), loaded.picture?.depth_km, loaded.domains.length, !loaded.stations].join();
  return place && { place, key, card: () => pointCard(place) };
}

export function startInspector() {
  const [panel, body] = [byId("inspector"), byId("inspector-body")];
  const ring = L.marker([0, 0], { interactive: false, keyboard: false });
  const newest = newestOnly();
  let lastPlace = "";

  function show(content) {
    fill(body, content).ariaBusy = "false";
  }

  function update() {
    const { place, card } = selected() ?? {};
    panel.hidden = !place;
    if (!place) ring.remove();
    else if (!drawing) byId("hint").hidden = true;
    if (place && String(place) !== lastPlace) {
      fill(body, html("p", { class: "muted" }, "Looking…"));
      panel.scrollTop = 0;
      // Wide enough to go round a station, and otherwise clear of a town's name.
      const icon = L.divIcon({ className: "ring", iconSize: view.station ? [26, 26] : [13, 13] });
      ring.setIcon(icon).setLatLng(nearCentre(place)).addTo(map);
      // Later, so that a search which is about to move the map goes first.
      queueMicrotask(() => uncover(place));
    }
    lastPlace = String(place);
    body.ariaBusy = "true";
    newest(() => card?.(), show, (error) => show(html("p", { class: "notice error" }, error.message)));
  }

  map.on("moveend", () => ring.setLatLng(nearCentre([ring.getLatLng().lat, ring.getLatLng().lng])));
  panel.querySelector(".close").addEventListener("click", () => {
    select();
    map.getContainer().focus();
  });
  watch(() => [selected()?.key], update);
}
