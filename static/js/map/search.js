// One box for coordinates, towns, stations, atlases, countries and domains.

import { byId, fill, html } from "../dom.js";
import { place as placeName } from "../format.js";
import { framePlaces } from "./camera.js";
import { atlas, holds, layer } from "./choices.js";
import { showControls } from "./controls.js";
import { readCoordinates } from "./coordinates.js";
import { addSectionEnd, drawing } from "./section-line.js";
import { loaded, placeText, select } from "./state.js";
import { onePerStation, stationSummary } from "./stations.js";
import { abbreviations, towns } from "./towns.js";
import { openAtlas, visitCountry, visitPoint, visitStation } from "./visit.js";

const LISTED = 8;
const SHORT_FOR = { mt: "mount", st: "saint", ft: "fort", pt: "port" };

function folded(text) {
  const plain = text.normalize("NFD").replace(/[\p{M}'’]/gu, "").replace(/[-,\s]+/g, " ").toLowerCase();
  return plain.replace(/\b(mt|st|ft|pt)\.? /g, (_, short) => `${SHORT_FOR[short]} `).replaceAll(".", "").trim();
}

/** Its name from the start of any word, and with its state, its country or both: "springs", "perth wa", "perth, uk". */
function spellings({ name, region }) {
  const words = folded(name).split(" ");
  const endings = words.map((_, i) => words.slice(i).join(" "));
  const [countries, states = []] = region.split(", ").reverse().map((area) => [area, ...abbreviations(area)]);
  const areas = [...countries, ...states.flatMap((state) => countries.map((country) => `${state} ${country}`))];
  return [...endings, ...areas.map((area) => `${words.join(" ")} ${folded(area)}`)];
}

/** Each has `name`, `note` and `go`, and `place` if it is a point. What is in the open atlas comes first, then whole names. */
function named(typed, countries, spelledTowns) {
  const wanted = folded(typed);
  const matching = (items, name) => items.filter((item) => folded(name(item)).includes(wanted));
  const found = [
    matching(loaded.catalogue.atlases, ({ title }) => title).map((one) => ({ name: one.title, note: "atlas", go: () => openAtlas(one), near: true })),
    matching(onePerStation(loaded.stations ?? []), ({ name }) => name).map((one) => ({ ...one, note: stationSummary(one), go: () => visitStation(one.key) })),
    matching(loaded.domains, ({ name }) => name).map((one) => ({ name: one.name, note: "domain", go: () => framePlaces(one.corners), near: true })),
    matching(countries, ([name]) => name).map((one) => ({ name: one[0], note: "country", go: () => visitCountry(one) })),
    spelledTowns
      .filter(([, spelled]) => spelled.some((one) => one.startsWith(wanted)))
      .map(([town]) => ({ ...town, note: town.region, go: () => visitPoint(town.place) })),
  ].flat();
  function rank({ name, place, near }) {
    const whole = [folded(name), folded(name.split(".").at(-1))].includes(wanted);
    const here = near || (place ? holds(atlas(), place) : whole);
    return 2 * here + whole;
  }
  const places = readCoordinates(typed).map((place) => ({ name: placeName(...place, 3), note: "the crust here", go: () => visitPoint(place), place }));
  return [...places, ...found.map((one) => [one, rank(one)]).sort((one, other) => other[1] - one[1]).map(([one]) => one)];
}

/** While a section is being drawn, a place is its next end. "Perth to Sydney" is a whole section. */
function matches(typed, ...known) {
  const points = (text) => named(text, ...known).filter(({ place }) => place);
  if (drawing) return points(typed).map((one) => ({ ...one, go: () => addSectionEnd(one.place) }));
  const ends = typed.trim().split(/\s+to\s+/i);
  const [from, to] = ends.length === 2 && layer() ? ends.map((end) => points(end)[0]) : [];
  const section = from && to && { name: `${from.name} to ${to.name}`, note: "cross-section", go: () => select({ section: placeText(from.place, to.place) }) };
  return [section, ...named(typed, ...known)].filter(Boolean);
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
    const options = found.map(({ name, note }, i) => {
      const attributes = { id: `suggestion-${i}`, role: "option", "aria-selected": String(i === active), onclick: () => choose(i) };
      return html("li", attributes, html("strong", {}, name), html("span", {}, note));
    });
    fill(list, options);
  }

  function choose(i) {
    const { go } = found[i];
    box.value = "";
    search();
    showControls(false);
    go();
    if (!drawing) byId("inspector").focus({ preventScroll: true });
  }

  function search() {
    [found, active] = [box.value.trim() ? matches(box.value, labels, spelledTowns).slice(0, LISTED) : [], 0];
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
