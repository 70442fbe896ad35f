// The address bar and the Back button. An address names the release and the result on show, so its numbers last.

import { aim } from "./camera.js";
import { atlas, model } from "./choices.js";
import { stopDrawing } from "./section-line.js";
import { DEFAULTS, setView, view, viewInAddress, watch } from "./state.js";
import { stationNamed } from "./stations.js";

function address() {
  const live = !view.model && model();
  const result = view.result || String(stationNamed(view.station)?.result ?? "");
  const pinned = { ...view, atlas: view.atlas || atlas().slug, model: live ? live.id : view.model, result };
  const query = new URLSearchParams(Object.entries(pinned).filter(([key, value]) => value !== DEFAULTS[key]));
  if (live) query.set("live", "1");
  return `?${query}`.replaceAll("%2C", ",").replaceAll("%2F", "/");
}

export function startAddress() {
  let written = { ...view };
  let lastStep = "";
  // One action may change the view several times, and Back undoes them together.
  let inStep = false;

  function beginStep() {
    inStep = true;
    setTimeout(() => (inStep = false));
  }

  function write() {
    // Moving the map is no step, and a whole slide through the depths is one.
    const step = Object.keys(view).filter((key) => key !== "centre" && view[key] !== written[key]).join();
    const isNew = step && !inStep && !(step === "depth" && lastStep === "depth");
    if (isNew) beginStep();
    [written, lastStep] = [{ ...view }, step];
    try {
      history[isNew ? "pushState" : "replaceState"](null, "", address());
    } catch {
      // Safari refuses after too many changes in a row. The next one that it allows catches up.
    }
  }

  addEventListener("popstate", () => {
    const earlier = viewInAddress();
    beginStep();
    stopDrawing();
    setView(earlier);
    aim(earlier.centre);
    lastStep = "";
  });
  watch(() => [address(), view.atlas, view.result], write);
}
