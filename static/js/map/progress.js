// Keeps the catalogue fresh, so that the map fills in while workers run, and says what they are doing.

import { byId } from "../dom.js";
import { count } from "../format.js";
import { getJson } from "../requests.js";
import { config, loaded, setLoaded, watch } from "./state.js";

const BUSY_MS = 2000;
const IDLE_MS = 15000;

function say() {
  const { left, running } = loaded.catalogue.work;
  const doing = running.length ? running.join(" · ") : "Waiting for a worker";
  const textContent = `${doing}, with ${count(left, "job")} to go. Results appear by themselves.`;
  Object.assign(byId("work"), { textContent, hidden: !left });
}

async function refresh() {
  // While the server is away, the map keeps what it has.
  const catalogue = !document.hidden && (await getJson(config.urls.catalogue).catch(() => null));
  if (catalogue) setLoaded({ catalogue });
  schedule();
}

function schedule() {
  const { work, results } = loaded.catalogue;
  // Each change reloads every marker, so a large portal is asked less often.
  setTimeout(refresh, Math.max(work.left ? BUSY_MS : IDLE_MS, results));
}

export function startProgress() {
  watch(() => [JSON.stringify(loaded.catalogue.work)], say);
  schedule();
}
