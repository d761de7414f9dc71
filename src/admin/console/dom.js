// Builds elements. Strings only ever become text, so no name can be markup.

const SVG_TAGS = new Set(["svg", "g", "path", "line", "text", "rect", "title"]);

/** `h("td.muted", { onclick }, "text", child)` */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  element.classList.add(...classes);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat().filter((child) => child != null && child !== false));
  return element;
}

/** Rebuilds only the children whose item has changed, so that a click is not lost to an update. */
export function sync(parent, items, build) {
  const existing = new Map([...parent.children].map((child) => [child.shows, child]));
  const wanted = items.map((item) => {
    const shows = JSON.stringify(item);
    const kept = existing.get(shows);
    existing.delete(shows);
    return kept ?? Object.assign(build(item), { shows });
  });
  existing.forEach((child) => child.remove());
  wanted.forEach((child, place) => {
    if (parent.children[place] !== child) parent.insertBefore(child, parent.children[place] ?? null);
  });
}

export const shortName = (uri) => uri.replace(/^sips?:/, "").replace(/@[^@]*$/, "");
export const name = (uri, style = "") => h(`span.name${style}`, { title: uri }, shortName(uri));
export const badge = (text, style = text) => h(`span.badge.${style}`, text.replaceAll("-", " "));
export const count = (number) => Math.round(number).toLocaleString("en");
export const clock = (time) => new Date(time).toLocaleString("sv");

export function names(uris, most, style) {
  const rest = uris.length - most;
  return [...uris.slice(0, most).map((uri) => name(uri, style)), rest > 0 && h("span.muted", `+${count(rest)}`)];
}

export function span(millis) {
  const seconds = Math.max(0, Math.floor(millis / 1000));
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

export function toast(message) {
  const box = Object.assign(document.querySelector("#toast"), { textContent: message, hidden: false });
  // Nothing shows above an open dialog but what is in it.
  (dialog().open ? dialog() : document.body).append(box);
  clearTimeout(box.timer);
  box.timer = setTimeout(() => (box.hidden = true), 6000);
}

export function button(label, action, style = "") {
  const onclick = (event) => {
    event.stopPropagation();
    Promise.resolve(action()).catch((error) => toast(error.message));
  };
  return h(`button${style}`, { type: "button", onclick }, label);
}

/** For what cannot be undone. */
export const askingFirst = (question, action) => () => confirm(question) && action();

export const dialog = () => document.querySelector("dialog");

/** `refresh`, if given, runs now and every second until the panel closes or is replaced. */
export function openPanel(title, body, refresh) {
  const content = h("div.panel", h("header", h("h2", title), button("Close", () => dialog().close())), body);
  document.body.append(document.querySelector("#toast"));
  dialog().replaceChildren(content);
  dialog().open || dialog().showModal();
  const again = async () => {
    if (!content.isConnected || !dialog().open) return;
    await refresh().catch((error) => toast(error.message));
    setTimeout(again, 1000);
  };
  if (refresh) again();
}
