// Short cuts to the stations outside the open atlas, which would otherwise be a long pan away.

import { byId, fill, html } from "../dom.js";
import { framePlaces, map } from "./camera.js";
import { atlas, holds, kindredAtlases } from "./choices.js";
import { showControls } from "./controls.js";
import { watch } from "./state.js";
import { shownStations } from "./stations.js";
import { openAtlas, visitStation } from "./visit.js";

const NAMED = 8;
let listed = "";

const away = () => !holds(atlas(), [map.getCenter().lat, map.getCenter().lng]);

function shortCut(text, go) {
  const onclick = () => {
    showControls(false);
    go();
  };
  return html("button", { class: "button", type: "button", onclick }, text);
}

function list() {
  const regions = kindredAtlases();
  const outside = shownStations.filter(({ place }) => !atlas().region || !holds(atlas(), place));
  const others = regions.filter((other) => other !== atlas() && outside.some(({ place }) => holds(other, place)));
  const loose = outside.filter(({ place }) => !others.some((other) => holds(other, place)));
  const named = loose.filter(({ events }) => events !== 1).sort((one, other) => one.grade.localeCompare(other.grade)).slice(0, NAMED).sort((one, other) => one.name.localeCompare(other.name));
  // The buttons stay put unless they change, so that one is never replaced under a finger.
  const wanted = [atlas(), ...named, ...others].map(({ key, slug }) => key ?? slug).join() + [outside.length > 1, away()];
  if (wanted === listed) return;
  listed = wanted;
  fill(
    byId("elsewhere"),
    named.map(({ name, key }) => shortCut(name, () => visitStation(key))),
    others.map(({ title, slug }) => shortCut(title, () => openAtlas(kindredAtlases().find((one) => one.slug === slug)))),
    away() && shortCut(`Back to ${atlas().title}`, () => openAtlas(atlas())),
    outside.length > 1 && shortCut("Show all", () => framePlaces(shownStations.map(({ place }) => place))),
  );
  byId("elsewhere-group").hidden = !outside.length && !away();
}

export const startElsewhere = () => watch(() => [shownStations, atlas().slug, away()], list);
