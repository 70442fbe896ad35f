// What the view's words stand for in the catalogue. A name that isn't there falls back to the usual choice,
// and notices.js says so.

import { wrapLongitude } from "../format.js";
import { config, loaded, view } from "./state.js";

export function atlas() {
  const { atlases } = loaded.catalogue;
  const named = atlases.find(({ slug }) => slug === view.atlas);
  return named ?? atlases.find(({ releases }) => releases.some(({ id }) => id === view.model)) ?? atlases[0];
}

/** Observed and synthetic data never share a map. */
export const references = (wanted) =>
  loaded.catalogue.references.filter(({ kind, synthetic }) => kind === wanted && synthetic === atlas().synthetic);

/** Those of the open one's kind, without the world view, which has no region. */
export const kindredAtlases = () => loaded.catalogue.atlases.filter(({ region, synthetic }) => region && synthetic === atlas().synthetic);

export const models = () => [...atlas().releases, ...references("grid")];

/** A release or a reference grid; undefined until the atlas has one. */
export const model = () => models().find(({ id }) => id === view.model) ?? atlas().releases[0];

export const layer = () => (model()?.layers.includes(view.layer) ? view.layer : model()?.layers[0]);

export const comparable = () =>
  models().filter((other) => other !== model() && other.layers.includes(layer()) && layer() !== "difference");

export const compared = () => comparable().find(({ id }) => id === view.compare);

/** Changes whenever either grid on show does. */
export const gridsKey = () => [model(), compared()].map((one) => `${one?.id}@${one?.version}`).join();

export const apiUrl = (of, query) => `${config.urls.api}${of.id}/${query}/`;

export function holds({ region }, [latitude, longitude]) {
  if (!region) return true;
  const east = wrapLongitude(longitude, (region.west + region.east) / 2);
  return east >= region.west && east <= region.east && latitude >= region.south && latitude <= region.north;
}

/** The changes of view that open another atlas. */
export const opening = (other) =>
  other === atlas() ? {} : { atlas: other.slug, model: "", layer: layerIn(other), compare: "", network: "", method: "", section: "", slice: "" };

const layerIn = ({ releases }) => (releases[0]?.layers.includes(view.layer) ? view.layer : "moho");

/** The changes that open the atlas holding a place, if it isn't the open one and there is such an atlas. */
export const openingAt = (place) => opening([atlas(), ...kindredAtlases()].find((one) => one.region && holds(one, place)) ?? atlas());
