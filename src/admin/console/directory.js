// Users and groups: their lists, who is logged in and affiliated, and the forms that edit them.

import { path, request } from "./api.js";
import { askingFirst, badge, button, count, dialog, h, name, names, openPanel, shortName } from "./dom.js";
import { from, table } from "./table.js";

const idOf = (member) => member.id ?? member;
const items = (text, separator) => text.split(separator).map((item) => item.trim()).filter(Boolean);

/** How a key's value is shown in a form, and read back. */
const TEXT = { input: () => h("input"), show: (value) => value ?? "", read: (text) => text.trim() || null };
const SECRET = {
  input: () => h("input", { type: "password", autocomplete: "new-password", placeholder: "Empty keeps the present one" }),
  show: () => "",
  read: (text) => text || null,
};
const WORDS = { input: () => h("input"), show: (list = []) => list.join(", "), read: (text) => items(text, ",") };
const KIND = { ...TEXT, input: () => h("select", h("option", "prearranged"), h("option", "chat")), show: (kind) => kind ?? "prearranged" };
const LINES = {
  input: () => h("textarea", { rows: 5 }),
  show: (list = []) => list.map(idOf).join("\n"),
  // A member who stays keeps their priority and rights.
  read(text, before = []) {
    const known = new Map(before.map((member) => [idOf(member), member]));
    const list = items(text, "\n").map((id) => known.get(id) ?? id);
    return list.length ? list : null;
  },
};

const USER = {
  password: ["Password", SECRET],
  implicit_affiliations: ["Groups affiliated to at login, one to a line", LINES],
  tags: ["Tags", WORDS],
  allow: ["Permissions allowed", WORDS],
  deny: ["Permissions denied", WORDS],
};
const GROUP = {
  kind: ["Kind", KIND],
  members: ["Members, one to a line", LINES],
  constituents: ["Constituents of a temporary group, one to a line", LINES],
  hang_time: ["Hang time", TEXT],
};

function editor(collection, fields, entry, onChange) {
  const id = h("input", { name: "id", value: entry.id, readonly: Boolean(entry.id), required: true, placeholder: "sip:name@domain" });
  const inputs = Object.entries(fields).map(([key, [label, type]]) => {
    const input = Object.assign(type.input(), { name: key, value: type.show(entry[key]) });
    return { key, label, input, read: () => type.read(input.value, entry[key]) };
  });
  const others = Object.fromEntries(Object.entries(entry).filter(([key]) => key !== "id" && !(key in fields)));
  const rest = h("textarea.code", { rows: 8, spellcheck: "false" }, JSON.stringify(others, null, 2));
  const fault = h("p.fault", { role: "alert" });

  async function change(method, body) {
    try {
      await request(method, path(collection, id.value.trim()), { body: body?.() });
      dialog().close();
      onChange();
    } catch (error) {
      fault.textContent = error.message;
    }
  }

  const onsubmit = (event) => {
    event.preventDefault();
    // Any key in the JSON wins, so that members can be given priorities there.
    change("PUT", () => ({ ...Object.fromEntries(inputs.map(({ key, read }) => [key, read()])), ...JSON.parse(rest.value || "{}") }));
  };
  const remove = entry.id && button("Delete", askingFirst(`Delete ${entry.id}?`, () => change("DELETE")), ".danger");
  return h(
    "form",
    { onsubmit },
    h("label", "ID", id),
    inputs.map(({ label, input }) => h("label", label, input)),
    h("details", h("summary", "Other keys, as JSON"), rest),
    fault,
    h("div.actions", h("button.primary", "Save"), remove),
  );
}

function view({ collection, title, fields, columns, live }) {
  const open = (entry) => {
    const present = entry.id && live(entry);
    const body = [present?.element, editor(collection, fields, entry, list.reload)];
    openPanel(entry.id ? shortName(entry.id) : `New ${collection.slice(0, -1)}`, body, present?.reload);
  };
  const actions = button("New", () => open({}), ".primary");
  const list = table({ title, columns, actions, empty: `No ${collection}.`, onOpen: open, load: from(collection) });
  return list.element;
}

const bindings = (title, fixed) =>
  table({
    title,
    empty: "Nobody is logged in.",
    load: from("bindings", fixed),
    columns: {
      User: (binding) => name(binding.user),
      Address: (binding) => [binding.address, binding.behind_nat && badge("NAT", "plain")],
      "Affiliated to": (binding) => names(binding.groups, 4),
    },
  });

const identity = (entry) => [h("strong", shortName(entry.id)), h("div.muted", entry.id)];

export const usersView = () => ({
  elements: [
    view({
      collection: "users",
      title: "Users",
      fields: USER,
      live: (user) => bindings("Devices", { q: user.id }),
      columns: {
        User: identity,
        Tags: (user) => (user.tags ?? []).map((tag) => h("span.badge.plain", tag)),
        Powers: (user) => (user.allow ?? []).join(", "),
        "Calls at once": (user) => count(user.max_calls),
      },
    }),
    bindings("Logged in").element,
  ],
});

export const groupsView = () => ({
  elements: [
    view({
      collection: "groups",
      title: "Groups",
      fields: GROUP,
      live: (group) =>
        table({
          title: "Affiliated",
          empty: "Nobody is affiliated.",
          load: from("affiliations", { group: group.id }),
          columns: { User: (row) => name(row.user), Devices: (row) => row.clients.join(", ") },
        }),
      columns: {
        Group: identity,
        Kind: (group) => [badge(group.constituents ? "temporary" : group.kind, "plain"), group.disabled && badge("disabled", "queued")],
        Floor: (group) => group.floor,
        Members: (group) => names([...(group.constituents ?? []), ...group.members.map(idOf)], 6),
      },
    }),
  ],
});
