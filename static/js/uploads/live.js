// Keeps a page fresh while workers are busy with what it shows, and asks before what can't be undone.

import { byId } from "../dom.js";
import { getHtml } from "../requests.js";

const PAUSE_MS = 1500;

/** Without the CSRF tokens, which differ in every reply. */
const content = (part) => part.outerHTML.replaceAll(/name="csrfmiddlewaretoken" value="\w+"/g, "");
let shown = content(byId("live"));

function show(fresh) {
  const stale = byId("live");
  const focused = stale.contains(document.activeElement) && document.activeElement.id;
  for (const kept of stale.querySelectorAll("details[id], textarea[id]")) fresh.querySelector(`#${kept.id}`)?.replaceWith(kept);
  stale.replaceWith(fresh);
  if (focused) byId(focused)?.focus();
}

async function refresh() {
  // While the server is away, the page keeps what it has.
  const page = !document.hidden && (await getHtml(location.pathname + location.search, {}).catch(() => null));
  const fresh = page && page.querySelector("#live");
  if (fresh && content(fresh) !== shown) {
    shown = content(fresh);
    show(fresh);
  }
  schedule();
}

function schedule() {
  if ("busy" in byId("live").dataset) setTimeout(refresh, PAUSE_MS);
}

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm ?? event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});
schedule();
