// Says where the map is not what the address asked for.

import { byId, fill, html } from "../dom.js";
import { atlas, compared, layer, model } from "./choices.js";
import { loaded, select, setView, view, watch } from "./state.js";
import { stationNamed } from "./stations.js";

const action = (text, onclick) => html("button", { class: "link", type: "button", onclick }, text);
const bare = (id) => id.split("/").at(-1);

/** Each is [what is wrong, the button's text, what it does]. */
function surprises() {
  const [shown, newest] = [model(), atlas().releases[0]];
  const instead = shown ? `${atlas().title}, ${shown.key ? shown.title.toLowerCase() : shown.title}` : atlas().title;
  const accept = (changes) => ["OK", () => setView(changes)];
  return [
    view.atlas && view.atlas !== atlas().slug && [`There is no atlas “${view.atlas}” here. This is ${atlas().title} instead.`, ...accept({ atlas: atlas().slug })],
    view.model && view.model !== shown?.id && [`There is no release or model “${bare(view.model)}” here. This is ${instead} instead, so the numbers may differ.`, ...accept({ model: "" })],
    view.compare && !compared() && [`“${bare(view.compare)}” can't be compared with this layer, so this is no comparison.`, ...accept({ compare: "" })],
    layer() && view.layer !== layer() && view.layer !== "moho" && [`This model has no layer “${view.layer}”.`, ...accept({ layer: layer() })],
    view.station && loaded.stations && !stationNamed(view.station) && [`There is no station “${view.station}” on this map.`, "OK", () => select()],
    shown?.key && shown !== newest && !shown.draft && [`This is ${shown.title.toLowerCase()}, and there is a newer one.`, "Show the latest", () => setView({ model: "", result: "" })],
  ].filter(Boolean);
}

export function startNotices() {
  const notice = ([text, ...button]) => html("p", { class: "floating" }, text, " ", action(...button));
  watch(() => [surprises().map(([text]) => text).join()], () => fill(byId("surprises"), surprises().map(notice)));
}
