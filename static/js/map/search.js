// One box for coordinates, stations, atlases, countries and domains.

import { byId, fill, html } from "../dom.js";
import { place as placeName, wrapLongitude } from "../format.js";
import { framePlaces, goTo } from "./camera.js";
import { openingAt } from "./choices.js";
import { openAtlas, showControls } from "./controls.js";
import { readCoordinates } from "./coordinates.js";
import { loaded, placeText, select, setView } from "./state.js";
import { onePerStation, stationNamed, stationSummary } from "./stations.js";

const LISTED = 8;
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

export function visitStation(key) {
  const { place } = stationNamed(key);
  select({ ...openingAt(place), station: key });
  goTo(place);
}

function visitPoint([latitude, longitude]) {
  const place = [latitude, wrapLongitude(longitude)];
  select({ ...openingAt(place), point: placeText(place) });
  goTo(place);
}

function visitCountry([, longitude, latitude, widthDeg]) {
  setView(openingAt([latitude, longitude]));
  goTo([latitude, longitude], Math.min(Math.round(Math.log2(650 / Math.max(widthDeg, 1))), 8));
}

function matches(typed, countries) {
  const wanted = folded(typed.trim());
  const matching = (items, name) => items.filter((item) => folded(name(item)).includes(wanted));
  const named = [
    matching(loaded.catalogue.atlases, ({ title }) => title).map((one) => [one.title, "atlas", () => openAtlas(one)]),
    matching(onePerStation(loaded.stations ?? []), ({ name }) => name).map((one) => [one.name, stationSummary(one), () => visitStation(one.key)]),
    matching(loaded.domains, ({ name }) => name).map((one) => [one.name, "domain", () => framePlaces(one.corners)]),
    matching(countries, ([name]) => name).map((one) => [one[0], "country", () => visitCountry(one)]),
  ].flat();
  const exact = ([name]) => [folded(name), folded(name).split(".").at(-1)].includes(wanted);
  const places = readCoordinates(typed).map((one) => [placeName(...one, 3), "the crust here", () => visitPoint(one)]);
  return [...places, ...named.filter(exact), ...named.filter((one) => !exact(one))].slice(0, LISTED);
}

/** `countries` is a promise of the base map's labels. */
export function startSearch(countries) {
  const [box, list] = [byId("search"), byId("suggestions")];
  let [labels, found, active] = [[], [], 0];
  countries.then((ready) => (labels = ready));

  function show(open) {
    list.hidden = !open;
    box.ariaExpanded = String(open);
    if (open && found.length) box.setAttribute("aria-activedescendant", `suggestion-${active}`);
    else box.removeAttribute("aria-activedescendant");
    const options = found.map(([name, note], i) => {
      const attributes = { id: `suggestion-${i}`, role: "option", "aria-selected": String(i === active), onclick: () => choose(i) };
      return html("li", attributes, html("strong", {}, name), html("span", {}, note));
    });
    const help = html("li", { class: "muted" }, "No match. Try a station's code, a country, or coordinates such as −23.7, 133.9 or 23°42′S 133°52′E.");
    fill(list, found.length ? options : help);
  }

  function choose(i) {
    show(false);
    showControls(false);
    found[i][2]();
    byId("inspector").focus({ preventScroll: true });
  }

  function search() {
    [found, active] = [box.value.trim() ? matches(box.value, labels) : [], 0];
    show(Boolean(box.value.trim()));
  }

  box.addEventListener("input", search);
  box.addEventListener("focus", search);
  box.addEventListener("blur", () => show(false));
  // The box keeps the focus, or the list would close before the click lands.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  box.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!found.length || !(step || event.key === "Enter")) return;
    event.preventDefault();
    if (!step) return choose(active);
    active = (active + step + found.length) % found.length;
    show(true);
  });
}
