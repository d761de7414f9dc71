// The HTTP API, and its stream of events.

export const session = {
  get token() { return sessionStorage.getItem("token") ?? ""; },
  set token(token) { sessionStorage.setItem("token", token); },
  onRefused() {},
};

export const path = (...parts) => parts.map(encodeURIComponent).join("/");

export async function request(method, route, { query = {}, body, signal } = {}) {
  const present = Object.entries(query).filter(([, value]) => value);
  const response = await fetch(`api/v1/${route}?${new URLSearchParams(present)}`, {
    method,
    signal,
    body: JSON.stringify(body),
    headers: { Authorization: `Bearer ${session.token}`, "Content-Type": "application/json" },
  });
  if (response.ok) return response;
  if (response.status === 401) session.onRefused();
  const { error, field } = await response.json().catch(() => ({ error: response.statusText }));
  throw Object.assign(new Error(field && response.status === 400 ? `${field}: ${error}` : error), {
    status: response.status,
  });
}

export async function page(route, query) {
  const response = await request("GET", route, { query });
  const link = response.headers.get("Link")?.match(/\?([^>]*)>/)[1];
  return { rows: await response.json(), next: new URLSearchParams(link).get("after") };
}

/** EventSource cannot send the token. Gives a function that stops it. */
export function follow(query, onSnapshot, onLost) {
  const stop = new AbortController();
  const read = async () => {
    const response = await request("GET", "events", { query, signal: stop.signal });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = "", piece; !(piece = await reader.read()).done; ) {
      const events = (rest + piece.value).split("\n\n");
      rest = events.pop();
      if (events.length) onSnapshot(JSON.parse(events.at(-1).split("\ndata: ")[1]));
    }
  };
  (async () => {
    while (!stop.signal.aborted) {
      await read().catch(() => {});
      if (!stop.signal.aborted) onLost();
      await new Promise((resume) => setTimeout(resume, 1000));
    }
  })();
  return () => stop.abort();
}
