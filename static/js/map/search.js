// One box for coordinates, towns, stations, atlases, countries and domains.

import { byId, fill, html } from "../dom.js";
import { place as placeName } from "../format.js";
import { framePlaces } from "./camera.js";
import { atlas, holds } from "./choices.js";
import { showControls } from "./controls.js";
import { readCoordinates } from "./coordinates.js";
import { loaded } from "./state.js";
import { onePerStation, stationSummary } from "./stations.js";
import { towns } from "./towns.js";
import { openAtlas, visitCountry, visitPoint, visitStation } from "./visit.js";

const LISTED = 8;
const SHORT_FOR = { mt: "mount", st: "saint", ft: "fort", pt: "port" };

function folded(text) {
  const plain = text.normalize("NFD").replace(/[\p{M},'’]/gu, "").replaceAll("-", " ").toLowerCase();
  return plain.replace(/\b(mt|st|ft|pt)\.? /g, (_, short) => `${SHORT_FOR[short]} `);
}

/** Its name from the start of any word, with or without its region: "springs", "perth, united kingdom". */
function spellings({ name, region }) {
  const words = folded(name).split(" ");
  const endings = words.map((_, i) => words.slice(i).join(" "));
  return [...endings, ...[region, region.split(", ").at(-1)].map((where) => folded(`${name} ${where}`))];
}

/** Each match is [name, note, go]. */
function matches(typed, countries, spelledTowns) {
  const wanted = folded(typed.trim());
  const matching = (items, name) => items.filter((item) => folded(name(item)).includes(wanted));
  const named = [
    matching(loaded.catalogue.atlases, ({ title }) => title).map((one) => [one.title, "atlas", () => openAtlas(one)]),
    matching(onePerStation(loaded.stations ?? []), ({ name }) => name).map((one) => [one.name, stationSummary(one), () => visitStation(one.key)]),
    matching(loaded.domains, ({ name }) => name).map((one) => [one.name, "domain", () => framePlaces(one.corners)]),
    matching(countries, ([name]) => name).map((one) => [one[0], "country", () => visitCountry(one)]),
    spelledTowns
      .filter(([, spelled]) => spelled.some((one) => one.startsWith(wanted)))
      .sort(([one], [other]) => holds(atlas(), other.place) - holds(atlas(), one.place))
      .map(([town]) => [town.name, town.region, () => visitPoint(town.place)]),
  ].flat();
  const exact = ([name]) => [folded(name), folded(name).split(".").at(-1)].includes(wanted);
  const places = readCoordinates(typed).map((one) => [placeName(...one, 3), "the crust here", () => visitPoint(one)]);
  return [...places, ...named.filter(exact), ...named.filter((one) => !exact(one))].slice(0, LISTED);
}

/** `countries` is a promise of the base map's labels. */
export function startSearch(countries) {
  const [box, list] = [byId("search"), byId("suggestions")];
  let [labels, spelledTowns, found, active] = [[], [], [], 0];
  // Spelling out thousands of towns can wait until somebody means to search.
  async function prepare() {
    [labels, spelledTowns] = [await countries, (await towns).map((town) => [town, spellings(town)])];
    if (document.activeElement === box) search();
  }

  function show(open) {
    list.hidden = !open || !found.length;
    byId("no-match").hidden = !open || found.length > 0;
    box.ariaExpanded = String(!list.hidden);
    if (!list.hidden) box.setAttribute("aria-activedescendant", `suggestion-${active}`);
    else box.removeAttribute("aria-activedescendant");
    const options = found.map(([name, note], i) => {
      const attributes = { id: `suggestion-${i}`, role: "option", "aria-selected": String(i === active), onclick: () => choose(i) };
      return html("li", attributes, html("strong", {}, name), html("span", {}, note));
    });
    fill(list, options);
  }

  function choose(i) {
    const [, , go] = found[i];
    box.value = "";
    search();
    showControls(false);
    go();
    byId("inspector").focus({ preventScroll: true });
  }

  function search() {
    [found, active] = [box.value.trim() ? matches(box.value, labels, spelledTowns) : [], 0];
    show(Boolean(box.value.trim()));
  }

  box.addEventListener("focus", prepare, { once: true });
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
