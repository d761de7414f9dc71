// A call's SIP and floor messages, as a ladder diagram.

import { page, path } from "./api.js";
import { h, shortName } from "./dom.js";

const [MARGIN, LANE, ROW, TOP] = [170, 150, 24, 20];
/** In a large call, one party is chosen at a time. */
const MOST_LANES = 4;

function draw(messages, parties, onChoose) {
  const x = (party) => MARGIN + LANE * (1 + parties.indexOf(party));
  const rungs = messages.filter((message) => parties.includes(message.party));
  const height = TOP + ROW * rungs.length + 8;
  const rung = (message, place) => {
    const y = TOP + ROW * place;
    const [from, to] = message.direction === "in" ? [x(message.party), MARGIN] : [MARGIN, x(message.party)];
    const barb = from < to ? -7 : 7;
    return h(
      `g.rung.${message.protocol}`,
      { onclick: () => onChoose(message) },
      h("rect", { x: 0, y: y - ROW + 6, width: "100%", height: ROW }),
      h("text.time", { x: 8, y: y + 3 }, message.at.slice(11, 23)),
      h("path", { d: `M${from},${y}H${to}m${barb},-4L${to},${y}l${barb},4` }),
      h("text", { x: x(message.party) - LANE / 2, y: y - 5 }, message.title),
    );
  };
  const width = MARGIN + LANE * (parties.length + 0.5);
  const lanes = [["server", MARGIN], ...parties.map((party) => [shortName(party), x(party)])];
  const lines = lanes.map(([, at]) => h("line", { x1: at, x2: at, y1: 0, y2: height }));
  return [
    h("svg.lanes", { width, height: 28 }, lanes.map(([label, at]) => h("text", { x: at, y: 19 }, label))),
    h("svg", { width, height }, lines, rungs.map(rung)),
  ];
}

/** It is empty until its first `refresh`. */
export function ladder(call) {
  let messages = [];
  const [picture, text] = [h("div.ladder"), h("pre", "Choose a message to read it. Times are UTC.")];
  const choice = h("select", { "aria-label": "Party", onchange: () => redraw() }, h("option", { value: "" }, "First parties"));

  function redraw() {
    const parties = [...new Set(messages.map((message) => message.party))];
    const listed = new Set([...choice.options].map((option) => option.value));
    choice.append(...parties.filter((party) => !listed.has(party)).map((value) => h("option", { value }, shortName(value))));
    const shown = choice.value ? [choice.value] : parties.slice(0, MOST_LANES);
    const onChoose = (message) => (text.textContent = message.text);
    picture.replaceChildren(...(messages.length ? draw(messages, shown, onChoose) : [h("p.empty", "Its messages are no longer kept.")]));
  }

  async function refresh() {
    messages = (await page(path("calls", call, "messages"), { limit: 2000 })).rows;
    redraw();
  }

  return { element: h("section", h("header", h("h3", "Messages"), choice), picture, text), refresh };
}
