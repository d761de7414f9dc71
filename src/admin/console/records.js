// The calls that have ended.

import { request } from "./api.js";
import { subject } from "./calls.js";
import { badge, button, clock, count, h, name, names, openPanel, span, toast } from "./dom.js";
import { ladder } from "./ladder.js";
import { from, table } from "./table.js";

const length = (from, until) => span(Date.parse(until) - Date.parse(from));
const MOST_EVENTS = 500;

function openRecord(record) {
  const events = [
    ...record.participants.map((stay) => [stay.from, stay.user, `in the call for ${length(stay.from, stay.until)}`]),
    ...record.talk_bursts.map((burst) => [burst.from, burst.user, `talked for ${length(burst.from, burst.until)}`]),
    ...record.state_changes.map((change) => [change.at, change.by, badge(change.state)]),
  ].sort(([one], [other]) => one.localeCompare(other));
  const row = ([at, user, what]) => h("tr", h("td.muted", clock(at)), h("td", user && name(user)), h("td", what));
  const story = h("section", h("h3", `Ended: ${record.cause.replaceAll("-", " ")}`), h("div.rows", h("table", events.slice(0, MOST_EVENTS).map(row))));
  const messages = ladder(record.id);
  openPanel(subject(record), [story, messages.element]);
  messages.refresh().catch((error) => toast(error.message));
}

export function recordsView() {
  const download = (label, extension) =>
    button(label, async () => {
      const response = await request("GET", `records.${extension}`, { query: { q: list.query().q } });
      const href = URL.createObjectURL(await response.blob());
      h("a", { href, download: `calls.${extension}` }).click();
      URL.revokeObjectURL(href);
    });
  const list = table({
    title: "Call records",
    empty: "No records.",
    actions: [download("CSV", "csv"), download("JSON Lines", "jsonl")],
    onOpen: openRecord,
    load: from("records"),
    columns: {
      Started: (record) => clock(record.started),
      Group: (record) => h("strong", { title: record.group }, subject(record)),
      Kind: (record) => [
        badge(record.kind, "plain"),
        ...[...new Set(record.state_changes.map((change) => change.state))].filter((state) => state !== "normal").map((state) => badge(state)),
      ],
      Participants: (record) => names([...new Set(record.participants.map((stay) => stay.user))], 3),
      Bursts: (record) => count(record.talk_bursts.length),
      Length: (record) => length(record.started, record.ended),
      Cause: (record) => record.cause.replaceAll("-", " "),
    },
  });
  return { elements: [list.element] };
}
