import { byId } from "../dom.js";

const SHOWN_MS = 8000;
let timer;

/** Say for a while what went wrong. */
export function report(error) {
  Object.assign(byId("trouble"), { textContent: error.message, hidden: false });
  clearTimeout(timer);
  timer = setTimeout(() => (byId("trouble").hidden = true), SHOWN_MS);
}
