// Asking this portal for JSON.

export function withQuery(url, parameters) {
  const given = Object.entries(parameters).filter(([, value]) => value != null && value !== "");
  return given.length ? `${url}${url.includes("?") ? "&" : "?"}${new URLSearchParams(given)}` : url;
}

/** Throws an Error whose message can be shown to a person. */
export async function getJson(url, parameters = {}) {
  const reply = await fetch(withQuery(url, parameters), { headers: { Accept: "application/json" } }).catch(() => {
    throw new Error("The server can't be reached.");
  });
  if (reply.ok) return reply.json();
  const reasons = await reply.json().catch(() => ({}));
  throw new Error(Object.values(reasons).flat().join(" ") || `The server answered with error ${reply.status}.`);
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
    if (turn === newest) show(outcome);
  };
}
