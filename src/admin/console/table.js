// A list with a search box and pages. The server does both, so its size does not matter.

import { page } from "./api.js";
import { button, h, sync, toast } from "./dom.js";

const LIMIT = 50;

/** `columns` maps each heading to what its cell holds. `load` is given the query, and calls `show`. */
export function table({ title, columns, empty, actions = [], onOpen, load, searchable = true }) {
  const cursors = [];
  let next, typing;
  const query = () => ({ q: search.value, after: cursors.at(-1), limit: LIMIT });
  const reload = () => Promise.resolve(load(query(), show)).catch((error) => toast(error.message));
  const oninput = () => {
    cursors.length = 0;
    clearTimeout(typing);
    typing = setTimeout(reload, 200);
  };
  const search = h("input", { type: "search", placeholder: "Search", "aria-label": `Search ${title}`, oninput });
  const back = button("Previous", () => reload(cursors.pop()));
  const forward = button("Next", () => reload(cursors.push(next)));
  const [body, nothing] = [h("tbody"), h("p.empty", { hidden: true }, empty)];

  function row(item) {
    const onclick = onOpen && (() => onOpen(item));
    const onkeydown = (event) => event.key === "Enter" && event.target.matches("tr") && onclick?.();
    const cells = Object.values(columns).map((cell) => h("td", cell(item)));
    return h("tr", { onclick, onkeydown, tabindex: onOpen && 0, "data-state": item.state }, cells);
  }

  function show(shown) {
    next = shown.next;
    sync(body, shown.rows, row);
    nothing.hidden = shown.rows.length > 0;
    [back.disabled, forward.disabled] = [cursors.length === 0, !next];
  }

  const head = h("thead", h("tr", Object.keys(columns).map((heading) => h("th", heading))));
  const header = h("header", h("h2", title), searchable && search, actions, back, forward);
  const element = h("section.card", header, h("div.rows", h("table", head, body)), nothing);
  reload();
  return { element, reload, query };
}

/** A `load` that asks once, and drops an answer that a later question has overtaken. */
export function from(route, fixed = {}) {
  let latest;
  return async (query, show) => {
    const asked = (latest = page(route, { ...query, ...fixed }));
    const answer = await asked;
    if (asked === latest) show(answer);
  };
}
