// Each node's supervisor tree, with its restarts.

import { badge, clock, count, h, sync } from "./dom.js";

function brood([kind, { running, restarts }]) {
  return h("li", h("span.figure", count(running)), kind, restarts > 0 && badge(`${count(restarts)} restart${restarts > 1 ? "s" : ""}`, "queued"));
}

function shard({ responsive, actors }, index) {
  const health = responsive ? badge("running", "talking") : badge("stuck", "emergency");
  return h("li", h("strong", `Shard ${index}`), health, h("ul", Object.entries(actors).map(brood)));
}

function node({ name, version, started, slots, in_touch, draining, overloaded, store_failing, shards, counters }) {
  const troubles = Object.entries({ draining, overloaded, "store failing": store_failing, "cut off": !in_touch }).filter(([, is]) => is);
  const restarts = shards.flatMap((branch) => branch.restarts).sort((one, other) => other.at.localeCompare(one.at));
  const restart = ({ at, actor, name, cause }) => h("tr", h("td.muted", clock(at)), h("td", badge(actor, "plain"), name), h("td", cause));
  const counted = Object.entries(counters).filter(([, total]) => total > 0);
  const counter = ([what, total]) => h("tr", h("td", what.replaceAll("_", " ")), h("td", count(total)));
  return h(
    "section.card",
    h("header", h("h2", name), troubles.map(([what]) => badge(what, "emergency")), h("span.muted", `${slots} of 64 slots, version ${version}, since ${clock(started)}`)),
    h(
      "div.columns",
      h("ul.tree", h("li", h("strong", "Root supervisor"), h("ul", shards.map(shard)))),
      h(
        "div",
        h("h3", "Latest restarts"),
        restarts.length ? h("table", restarts.slice(0, 10).map(restart)) : h("p.muted", "None."),
        h("h3", "Counted since the start"),
        counted.length ? h("table", counted.map(counter)) : h("p.muted", "Nothing has been dropped or refused."),
      ),
    ),
  );
}

export function supervisionView() {
  const nodes = h("div.stack");
  return { elements: [nodes], update: (snapshot) => sync(nodes, snapshot.nodes, node) };
}
