// Asking this portal for things.

export function withQuery(url, parameters) {
  const given = Object.entries(parameters).filter(([, value]) => value != null && value !== "");
  return given.length ? `${url}${url.includes("?") ? "&" : "?"}${new URLSearchParams(given)}` : url;
}

/** Throws an Error whose message can be shown to a person. */
async function get(url, parameters) {
  const reply = await fetch(withQuery(url, parameters)).catch(() => {
    throw new Error("The server can't be reached.");
  });
  if (reply.ok) return reply;
  const reasons = await reply.json().catch(() => ({}));
  throw new Error(Object.values(reasons).flat().join(" ") || `The server answered with error ${reply.status}.`);
}

export const getJson = async (url, parameters = {}) => (await get(url, parameters)).json();

/** An element holding one of the server's templates, which has escaped all that people wrote. */
export async function getHtml(url, parameters) {
  return Object.assign(document.createElement("div"), { innerHTML: await (await get(url, parameters)).text() });
}

/** Runs tasks so that only the newest one's outcome is shown, however the replies overtake each other. */
export function newestOnly() {
  let newest = 0;
  return async (task, show, fail) => {
    const turn = ++newest;
    let outcome;
    try {
      outcome = await task();
    } catch (error) {
      if (turn === newest) fail(error);
      return;
    }
    if (turn === newest) await show(outcome);
  };
}
