// The strip of pictures below the map. The server fills it, and its links are ordinary addresses.

import { byId } from "../dom.js";
import { atlas } from "./choices.js";
import { watch } from "./state.js";

export function startGallery() {
  const strip = byId("gallery");
  if (!strip) return;
  strip.querySelector(".close").addEventListener("click", () => (strip.hidden = true));
  watch(() => [atlas().slug], () => {
    for (const tile of strip.querySelectorAll("li")) tile.classList.toggle("open", tile.dataset.atlas === atlas().slug);
  });
}
