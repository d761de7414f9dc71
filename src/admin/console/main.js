// Signs in, follows the server, and shows the page that the address names.

import { follow, request, session } from "./api.js";
import { callsView, showAlarms } from "./calls.js";
import { groupsView, usersView } from "./directory.js";
import { dialog } from "./dom.js";
import { sample } from "./graphs.js";
import { recordsView } from "./records.js";
import { supervisionView } from "./tree.js";

const VIEWS = new Map([
  ["#calls", callsView],
  ["#groups", groupsView],
  ["#users", usersView],
  ["#records", recordsView],
  ["#supervision", supervisionView],
]);
const [app, signIn] = ["#app", "#sign-in"].map((selector) => document.querySelector(selector));
let view, stop;

function showLink(isLive) {
  document.querySelector("#link").textContent = isLive ? "Live" : "Connection lost";
  app.classList.toggle("stale", !isLive);
}

function onSnapshot(snapshot) {
  document.querySelector("#domain").textContent = snapshot.domain;
  showLink(true);
  sample(snapshot);
  showAlarms(snapshot);
  view.update?.(snapshot);
}

function watch(query) {
  stop?.();
  stop = follow(query, onSnapshot, () => showLink(false));
}

function navigate() {
  const hash = VIEWS.has(location.hash) ? location.hash : "#calls";
  document.querySelectorAll("nav a").forEach((link) => link.classList.toggle("current", link.hash === hash));
  dialog().close();
  watch({ limit: 1 });
  view = VIEWS.get(hash)(watch);
  document.querySelector("main").replaceChildren(...view.elements);
}

async function enter() {
  await request("GET", "status");
  [app.hidden, signIn.hidden] = [false, true];
  navigate();
}

session.onRefused = () => {
  stop?.();
  dialog().close();
  [app.hidden, signIn.hidden] = [true, false];
};

signIn.onsubmit = (event) => {
  event.preventDefault();
  session.token = signIn.elements.token.value.trim();
  const explain = (error) => (error.status === 401 ? "That is not the token." : error.message);
  enter().catch((error) => (signIn.querySelector(".fault").textContent = explain(error)));
};

/** A fragment reaches no server and no log, and is taken out of the history at once. */
function arrive() {
  if (location.hash.startsWith("#token=")) {
    session.token = decodeURIComponent(location.hash.slice("#token=".length));
    history.replaceState(null, "", "#calls");
  }
  if (!app.hidden) navigate();
  else if (session.token) enter().catch(session.onRefused);
  else session.onRefused();
}

addEventListener("hashchange", arrive);
arrive();
