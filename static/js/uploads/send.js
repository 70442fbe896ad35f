// Sends the upload form with a progress bar, and keeps the chosen files if the portal refuses it.

import { byId } from "../dom.js";

const form = byId("send");
const { kind, files, recipe, settings } = form.elements;

function showInversion() {
  const unused = !["stacks", "waveforms"].includes(kind.value);
  byId("inversion").hidden = recipe.disabled = settings.disabled = unused;
}

function settle(trouble, sending = false) {
  Object.assign(byId("trouble"), { textContent: trouble, hidden: !trouble });
  byId("sent").hidden = !sending;
  form.querySelector("button").disabled = sending;
}

function overLimit() {
  const { mostBytes, mostFiles } = form.dataset;
  const bytes = [...files.files].reduce((sum, file) => sum + file.size, 0);
  if (files.files.length > mostFiles) return `These are over ${mostFiles} files. Pack them into a zip or tar archive.`;
  return bytes > mostBytes ? "These files are over the limit for one upload. Send them in parts." : "";
}

/** The portal reads no stranger's files, so the text goes again without them, to be kept. */
function keepTextAndSignIn() {
  files.disabled = true;
  form.submit();
  files.disabled = false;
}

function answered({ response, responseURL, status }) {
  const { pathname } = new URL(responseURL);
  if (pathname === form.dataset.signIn) return keepTextAndSignIn();
  if (pathname !== location.pathname) return location.assign(responseURL);
  // Signing in again, in another tab, changes the token.
  const token = response?.querySelector("#send [name=csrfmiddlewaretoken]");
  if (token) form.elements.csrfmiddlewaretoken.value = token.value;
  const faults = [...(response?.querySelectorAll(".errorlist, .notice.error, .notice.warning") ?? [])].map((each) => each.textContent);
  settle(faults.join(" ").trim() || `The portal answered with error ${status}. Reload the page and try again.`);
}

form.addEventListener("change", showInversion);
addEventListener("pageshow", () => settle(""));
form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (overLimit()) return settle(overLimit());
  settle("", true);
  const request = Object.assign(new XMLHttpRequest(), { responseType: "document" });
  request.upload.onprogress = ({ loaded, total }) => Object.assign(byId("sent"), { max: total, value: loaded });
  request.onload = () => answered(request);
  request.onerror = () => settle("The connection broke. Send again: nothing is stored twice.");
  request.open("POST", location.pathname);
  request.send(new FormData(form));
});
showInversion();
