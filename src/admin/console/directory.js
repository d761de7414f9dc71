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
  tags: ["Tags, with commas between", WORDS],
  allow: ["Permissions allowed", WORDS],
  deny: ["Permissions denied", WORDS],
  implicit_affiliations: ["Groups affiliated to at login, one to a line", LINES],
};
const GROUP = {
  kind: ["Kind", KIND],
  hang_time: ["Hang time", TEXT],
  members: ["Members, one to a line", LINES],
  constituents: ["Constituents of a temporary group, one to a line", LINES],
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
    "form.editor",
    { onsubmit },
    h("label.wide", "ID", id),
    inputs.map(({ label, input }) => h("label", label, input)),
    h("details.wide", h("summary", "Other keys, as JSON"), rest),
    h("div.actions.wide", h("button.primary", "Save"), fault, remove),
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
  return list;
}

const bindings = (title, fixed) =>
  table({
    title,
    empty: "Nobody is logged in.",
    load: from("bindings", fixed),
    searchable: !fixed,
    columns: {
      User: (binding) => name(binding.user),
      Address: (binding) => [binding.address, binding.behind_nat && badge("NAT", "plain")],
      "Affiliated to": (binding) => names(binding.groups, 4),
    },
  });

const identity = (entry) => h("strong", { title: entry.id }, shortName(entry.id));

/** Events come twice a second, and every fourth has these lists read again. */
function following(...lists) {
  let events = 0;
  return {
    elements: [h("div.stack.pair", lists.map((list) => list.element))],
    update: () => ++events % 4 || lists.forEach((list) => list.reload()),
  };
}

const affiliations = (title, fixed) =>
  table({
    title,
    empty: "Nobody is affiliated.",
    load: from("affiliations", fixed),
    columns: { Group: (row) => name(row.group), User: (row) => name(row.user), Devices: (row) => h("span.muted", row.clients.join(", ")) },
  });

export const usersView = () =>
  following(
    view({
      collection: "users",
      title: "Users",
      fields: USER,
      live: (user) => bindings("Devices", { q: user.id }),
      columns: {
        User: identity,
        ID: (user) => h("span.muted", user.id),
        Tags: (user) => (user.tags ?? []).map((tag) => h("span.badge.plain", tag)),
        Powers: (user) => (user.allow ?? []).join(", "),
        "Calls at once": (user) => count(user.max_calls),
      },
    }),
    bindings("Logged in"),
  );

export const groupsView = () =>
  following(
    view({
      collection: "groups",
      title: "Groups",
      fields: GROUP,
      live: (group) => affiliations("Affiliated", { group: group.id }),
      columns: {
        Group: identity,
        Kind: (group) => [badge(group.constituents ? "temporary" : group.kind, "plain"), group.disabled && badge("disabled", "queued")],
        Floor: (group) => group.floor,
        Members: (group) => names([...(group.constituents ?? []), ...group.members.map(idOf)], 6),
      },
    }),
    affiliations("Affiliated"),
  );
