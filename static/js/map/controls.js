// The pickers and filters of the side panel.

import { byId, fill, html } from "../dom.js";
import { count, known, short } from "../format.js";
import { nearest } from "../plots/scales.js";
import { atlas, comparable, compared, gridsKey, holds, kindredAtlases, layer, model, models, references } from "./choices.js";
import { overlays, shownOverlays } from "./overlays.js";
import { config, loaded, setView, view, watch } from "./state.js";
import { onePerStation, shownStations } from "./stations.js";
import { titleOf } from "./values.js";
import { openAtlas } from "./visit.js";

const FEW_STATIONS = 10;

/** Options are [value, label]. They are replaced only when they differ, since that would close an open picker. */
function offer(id, options, chosen) {
  const picker = byId(id);
  const offered = [...picker.options].map(({ value, text }) => [value, text]);
  if (String(offered) !== String(options)) fill(picker, options.map(([value, text]) => html("option", { value }, text)));
  picker.value = options.some(([value]) => value === chosen) ? chosen : options[0]?.[0];
  picker.disabled = options.length < 2;
}

const dated = ({ id, title, date }) => [id, date ? `${title} (${date})` : title];
const ticked = (id) => [...byId(id).querySelectorAll(":checked")].map(({ value }) => value);

/** All of them, since to name only the first would give it the whole map. */
function credits({ credits: lines }) {
  const list = html("ul", {}, lines.map((line) => html("li", {}, line)));
  return lines.length > 0 && html("details", { class: "credits" }, html("summary", {}, `Whose work this is: ${count(lines.length, "credit")}`), list);
}

function aboutModel() {
  const shown = model();
  const more = html("a", { href: (shown ?? atlas()).url }, "All sources, files and citation");
  if (!shown && atlas().region) return "This atlas has no release yet. Its stations appear as they are computed.";
  if (!shown && kindredAtlases().length) return "Every atlas and station. Choose an atlas's name on the map to open it.";
  if (!shown) return ["There is no atlas yet, so no map of the crust. Stations appear as they are accepted. ", html("a", { href: config.urls.contribute }, "Add yours")];
  if (!shown.layers.length) return [shown.notes.join(" ") || "This release has no grid.", " ", more];
  if (!shown.key) return [`${shown.title} is a reference model, not made here. `, more];
  const stations = shown.stations && count(shown.stations, atlas().synthetic ? "synthetic station" : "station");
  const inputs = [stations, shown.points && count(shown.points, "published depth")].filter(Boolean).join(" and ");
  return [html("p", {}, atlas().description, ` Gridded from ${inputs}.`), credits(shown), more];
}

function showModels() {
  const { atlases } = loaded.catalogue;
  offer("atlas", atlases.map(({ slug, title }) => [slug, title]), atlas().slug);
  const newest = atlas().releases[0];
  const latest = !newest ? "None yet" : newest.draft ? "Draft" : `Latest (${newest.title.split(" ").at(-1)})`;
  offer("model", [["", latest], ...models().map(dated)], view.model);
  offer("layer", (model()?.layers ?? []).map((name) => [name, titleOf(name)]), layer());
  offer("compare", [["", comparable().length ? "Nothing" : "None loaded"], ...comparable().map(dated)], compared()?.id);
  for (const id of ["draw-section", "download-group"]) byId(id).hidden = !layer();
  byId("layer").parentElement.hidden = !layer();
  byId("model-controls").hidden = !models().length;
  byId("synthetic-banner").hidden = !atlas().synthetic;
  document.title = `${atlas().title} · Mohoscope`;
  fill(byId("about-model"), aboutModel());
}

function showDepth() {
  const { depth_km: depth, depths_km: depths } = loaded.picture ?? {};
  byId("depth-field").hidden = !known(depth);
  if (!known(depth)) return;
  const text = `${short(depth)} km`;
  Object.assign(byId("depth"), { max: depths.length - 1, value: nearest(depths, Number(view.depth)), ariaValueText: text });
  byId("depth-shown").textContent = text;
}

function showFilters() {
  const results = loaded.stations ?? [];
  for (const name of ["network", "method"]) {
    const values = [...new Set([view[name], ...results.map((result) => result[name])])].filter(Boolean).sort();
    offer(name, [["", "All"], ...values.map((value) => [value, value])], view[name]);
  }
  for (const box of byId("grades").elements) box.checked = view.grades.includes(box.value);
  const [shown, all] = [shownStations, onePerStation(results)].map(({ length }) => length.toLocaleString("en"));
  byId("station-count").textContent = shown === all ? all : `${shown} of ${all}`;
  const recorded = results.filter(({ place, events }) => events > 1 && holds(atlas(), place)).length;
  byId("survey").hidden = !loaded.stations || !atlas().region || atlas().synthetic || recorded >= FEW_STATIONS;
  for (const line of byId("survey").children) line.hidden = (line.id === "survey-australia") !== (atlas().slug === "australia");
  byId("none-here").hidden = !shownStations.length || shownStations.some(({ place }) => holds(atlas(), place));
}

function listOverlays() {
  const choice = (overlay) => {
    const box = html("input", { type: "checkbox", value: overlay.slug, checked: shownOverlays().includes(overlay) });
    return html("label", { class: "check" }, box, html("span", {}, overlay.title), html("small", {}, overlay.size.toLocaleString("en")));
  };
  fill(byId("overlays"), overlays().map(choice));
  byId("no-depths").hidden = references("points").length > 0 || atlas().synthetic;
  byId("overlay-group").hidden = atlas().synthetic && !overlays().length;
}

function tickOverlays() {
  for (const box of byId("overlays").querySelectorAll("input")) box.checked = view.show.split(",").includes(box.value);
}

export function startControls() {
  const on = (id, react, event = "change") => byId(id).addEventListener(event, ({ target }) => react(target.value));
  on("atlas", (slug) => openAtlas(loaded.catalogue.atlases.find((one) => one.slug === slug)));
  for (const name of ["layer", "compare"]) on(name, (value) => setView({ [name]: value }));
  // These change which result speaks for a station.
  for (const name of ["model", "network", "method"]) on(name, (value) => setView({ [name]: value, result: "" }));
  on("depth", (index) => setView({ depth: String(loaded.picture.depths_km[index]) }), "input");
  on("grades", () => setView({ grades: ticked("grades").join(""), result: "" }));
  on("overlays", () => setView({ show: ticked("overlays").join() }));
  on("show-controls", () => showControls(byId("show-controls").ariaExpanded !== "true"), "click");

  const offered = () => [loaded.catalogue.atlases, models()].flat().map(({ id, slug }) => id ?? slug).join();
  watch(() => [atlas().slug, offered(), gridsKey(), layer(), view.model], showModels);
  watch(() => [loaded.picture], showDepth);
  watch(() => [shownStations, atlas().slug], showFilters);
  watch(() => [atlas().synthetic, overlays().map(({ slug }) => slug).join()], listOverlays);
  watch(() => [view.show], tickOverlays);
}

/** On a phone the panel is folded away until asked for. */
export function showControls(open) {
  byId("show-controls").ariaExpanded = String(open);
}
