// Loading what the map draws. A failure stays on show, with a way to try again, until that load succeeds.

import { byId, fill, html } from "../dom.js";
import { newestOnly } from "../requests.js";

const failures = new Map();

function say() {
  const again = () => [...failures.values()].forEach(({ retry }) => retry());
  const texts = [...failures.values()].map(({ text }) => `${text} `);
  fill(byId("trouble"), texts, html("button", { class: "link", type: "button", onclick: again }, "Try again")).hidden = !failures.size;
}

/** A function that runs `task`, and gives the newest run's outcome to `show`. If that run fails, `clear` is called. */
export function loader(what, task, show, clear = () => {}) {
  const newest = newestOnly();

  function succeed(outcome) {
    if (failures.delete(what)) say();
    return show(outcome);
  }

  function fail(error) {
    failures.set(what, { text: `${what} could not be loaded. ${error.message}`, retry: load });
    say();
    clear();
  }

  const load = () => newest(task, succeed, fail);
  return load;
}
