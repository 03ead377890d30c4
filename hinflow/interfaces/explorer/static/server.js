// Asks the server. `network` is what it last said of itself.

export const network = { about: null, snapshot: null, onchange() {} };

/** Aborted when another page is shown, so that the server stops working for this one. */
export const page = { visit: new AbortController() };

const NOT_YET = 202;

export class Refusal extends Error {
  constructor(status, told) {
    super(told.error);
    Object.assign(this, { status, told });
  }
}

async function fetched(route, options) {
  let reply;
  try {
    reply = await fetch(`api/${route}`, options);
  } catch (error) {
    if (error.name === "AbortError") throw error;
    throw new Refusal(0, { error: "The server does not answer. It may have been stopped." });
  }
  const [earlier, now] = [network.snapshot, reply.headers.get("X-Snapshot")];
  network.snapshot = now ?? earlier;
  if (now && earlier && earlier !== now) network.onchange();
  if (reply.status !== 200) {
    const told = await reply.json().catch(() => ({}));
    throw new Refusal(reply.status, { error: told.detail ?? `The server answered ${reply.status}.`, ...told });
  }
  return reply;
}

export async function get(route, parameters = {}, signal = undefined) {
  return (await fetched(`${route}?${new URLSearchParams(parameters)}`, { signal })).json();
}

/** `view` is "page" for what a page draws, or "csv". A route that starts with `v1/` is one of the HTTP API. */
export function post(route, question, view, signal = page.visit.signal) {
  const headers = { "Content-Type": "application/json" };
  return fetched(`${route}?view=${view}`, { method: "POST", headers, body: JSON.stringify(question), signal });
}

/** While a model is trained, `onwait` gets each notice. */
export async function ask(kind, question, signal = page.visit.signal, onwait = () => {}) {
  for (;;) {
    try {
      return await (await post(kind, question, "page", signal)).json();
    } catch (error) {
      if (error.status !== NOT_YET) throw error;
      onwait(error.message);
    }
  }
}

export const typeNamed = (name) => network.about.types.find((type) => type.name === name);

/** The class that gives a vertex type its colour. */
export const hue = (name) => `t${Math.max(network.about.types.indexOf(typeNamed(name)), 0) % 8}`;

export const linkTo = (vertex) => `#/vertex/${encodeURIComponent(vertex.type)}/${encodeURIComponent(vertex.id)}`;

export function route(page, parameters) {
  const given = Object.entries(parameters).filter(([, value]) => value !== null && value !== undefined);
  return `#/${page}?${new URLSearchParams(given)}`;
}

export const connecting = (one, other) =>
  route("connect", { source_type: one?.type, source: one?.id, target_type: other?.type, target: other?.id });
