// The load of the last two minutes, for as long as the console has been open.

import { count, h } from "./dom.js";

const KEPT = 240;
const [WIDTH, HEIGHT] = [240, 48];
const total = (snapshot, field) => snapshot.nodes.reduce((sum, node) => sum + node[field], 0);

const SERIES = [
  { label: "Calls", read: (now) => total(now, "calls") },
  { label: "Users logged in", read: (now) => total(now, "users") },
  {
    label: "Packets a second",
    read: (now, before) =>
      Math.max(0, total(now, "rtp_forwarded") - total(before, "rtp_forwarded")) / ((now.at - before.at) / 1000 || 1),
  },
  { label: "Messages waiting", read: (now) => total(now, "backlog") },
].map((series) => ({ ...series, values: [] }));

let previous;

export function sample(snapshot) {
  const now = { ...snapshot, at: performance.now() };
  // A new search brings a snapshot early, from which no rate can be had.
  if (previous && now.at - previous.at < 400) return;
  for (const { values, read } of SERIES) {
    values.push(read(now, previous ?? now));
    values.splice(0, values.length - KEPT);
  }
  previous = now;
}

export function graphs() {
  return SERIES.map(({ label, values }) => {
    const peak = Math.max(0, ...values);
    const step = WIDTH / Math.max(values.length - 1, 1);
    const y = (value) => HEIGHT - 1 - (value / (peak || 1)) * (HEIGHT - 8);
    const line = values.map((value, place) => `${place ? "L" : "M"}${place * step},${y(value)}`).join("");
    const paths = values.length > 1 ? [h("path.area", { d: `${line}V${HEIGHT}H0Z` }), h("path.line", { d: line })] : [];
    return h(
      "div.card.tile",
      h("div.label", label, h("span.muted", `peak ${count(peak)}`)),
      h("div.figure", count(values.at(-1) ?? 0)),
      h("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" }, paths),
    );
  });
}
