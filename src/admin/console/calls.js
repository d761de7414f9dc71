// Running calls, and the emergencies that show above every page.

import { path, request } from "./api.js";
import { askingFirst, badge, button, count, dialog, h, name, names, openPanel, shortName, span, sync } from "./dom.js";
import { graphs } from "./graphs.js";
import { ladder } from "./ladder.js";
import { from, table } from "./table.js";

export const subject = (call) => (call.group ? shortName(call.group) : "Private call");

const release = (call) =>
  button("Release", askingFirst(`Release ${subject(call)} for everybody?`, () => request("DELETE", path("calls", call.id))), ".danger");

function roles(call) {
  const role = (user) =>
    call.talkers.includes(user) ? "talking" : call.queue.includes(user) ? "queued" : "listening";
  const rank = { talking: 0, queued: 1, listening: 2 };
  const present = call.participants.map((user) => [user, role(user)]).sort((a, b) => rank[a[1]] - rank[b[1]]);
  return [...present, ...call.invited.map((user) => [user, "invited"])];
}

function openCall(first) {
  const [people, status, messages] = [h("div.people"), h("p.muted"), ladder(first.id)];
  let drawn;
  const person = ([user, role]) => {
    const remove = () => request("DELETE", path("calls", first.id, "participants", user));
    return h("div.person", name(user), badge(role), button("Remove", askingFirst(`Remove ${user}?`, remove)));
  };
  const body = [h("section", h("header", h("h3", "Participants"), status, release(first)), people), messages.element];
  openPanel(subject(first), body, async () => {
    const ended = (error) => (error.status === 404 ? null : Promise.reject(error));
    const call = await request("GET", path("calls", first.id)).then((response) => response.json(), ended);
    status.textContent = call ? `${call.kind} call ${call.id}` : "The call has ended.";
    sync(people, call ? roles(call) : [], person);
    // A ladder is costly to make, and an unchanged call has seldom had a message.
    if (drawn !== (drawn = JSON.stringify(call))) await messages.refresh();
  });
}

export function callsView(watch) {
  const tiles = h("div.tiles", graphs());
  let show;
  const list = table({
    title: "Calls",
    empty: "No calls.",
    onOpen: openCall,
    load: (query, shower) => {
      show = (rows) => shower({ rows, next: rows.length === query.limit && rows.at(-1).id });
      watch(query);
    },
    columns: {
      Group: (call) => h("strong", { title: call.group }, subject(call)),
      Kind: (call) => [badge(call.broadcast ? "broadcast" : call.kind, "plain"), call.state !== "normal" && badge(call.state)],
      Talking: (call) => (call.talkers.length ? names(call.talkers, 1, ".talking") : h("span.muted", "idle")),
      Queue: (call) => names(call.queue, 1, ".queued"),
      Participants: (call) => names(call.participants, 3),
      Length: (call) => h("span.length", { "data-since": Date.parse(call.started) }),
      "": release,
    },
  });
  list.element.classList.add("calls");
  return {
    elements: [tiles, list.element],
    update({ calls }) {
      tiles.replaceChildren(...graphs());
      show(calls);
      for (const cell of list.element.querySelectorAll(".length")) cell.textContent = span(Date.now() - cell.dataset.since);
    },
  };
}

const MOST_ALARMS = 3;

const heading = ({ state }) => (state === "normal" ? "Emergency alert" : state.replace("-", " "));

const remedies = ({ group, call }) => [
  call && button("Open call", () => openCall({ id: call, group })),
  button("Clear", askingFirst(`End the emergency and the alerts of ${group}?`, () => request("DELETE", path("emergencies", group)))),
];

function alarm(emergency) {
  const { more, group, state, users, alerts } = emergency;
  if (more) return h("div.alarm", h("strong", `${count(more)} more`), h("span.remedies", button("Show all", openAlarms)));
  return h(
    `div.alarm.${state}`,
    h("strong", heading(emergency)),
    h("span.subject", { title: group }, shortName(group)),
    users.length > 0 && h("span", "raised by ", names(users, 3)),
    alerts.length > 0 && h("span", "alert from ", names(alerts, 3)),
    h("span.remedies", remedies(emergency)),
  );
}

export function showAlarms({ emergencies, nodes }) {
  const all = nodes.reduce((sum, node) => sum + node.emergencies, 0);
  const more = all > MOST_ALARMS ? [{ more: all - MOST_ALARMS }] : [];
  sync(document.querySelector("#alarms"), [...emergencies.slice(0, MOST_ALARMS), ...more], alarm);
  document.title = all ? `(${all}) EMERGENCY – mcptt` : "mcptt";
  dialog().classList.toggle("alarmed", all > 0);
}

function openAlarms() {
  const list = table({
    title: "In progress",
    empty: "None is left.",
    load: from("emergencies"),
    columns: {
      Group: (emergency) => name(emergency.group),
      State: (emergency) => badge(heading(emergency), "emergency"),
      From: ({ users, alerts }) => names([...new Set([...users, ...alerts])], 3),
      "": remedies,
    },
  });
  openPanel("Emergencies and alerts", list.element, list.reload);
}
