// Follows the ward, and shows the view that the address names.

import { confirmActions } from "./actions.js";
import { showAlerts } from "./alerts.js";
import { follow } from "./api.js";
import "./audit.js";
import { eachSecond } from "./awake.js";
import { showBed } from "./bed.js";
import { closeDialogs, showCalls } from "./dialogs.js";
import { byId, html, link, say, show } from "./dom.js";
import "./handover.js";
import { showHistory } from "./history.js";
import "./log.js";
import "./logins.js";
import { showPlan } from "./plan.js";
import { pollAll } from "./poll.js";
import { showResident } from "./resident.js";
import "./residents.js";
import { signedOut } from "./session.js";
import { ring } from "./sound.js";
import "./turning.js";
import { showWard } from "./ward.js";
import { clock, setZone } from "./words.js";

const READINGS = ["presence", "posture", "heart_rate", "breathing_rate", "sleep_stage"];
const VIEWS = [...document.querySelectorAll("main > section")];
// An administrator may change this login's role while the page is open.
const SESSION_MS = 30000;

let ward = null;
let connected = false;
let mustSignIn = false;
let askingSession = false;

// An address is `#/<view>` or `#/<view>/<id>`. Any other shows the ward.
function route() {
  const [, name, id] = location.hash.match(/^#\/(\w+)(?:\/([\w-]+))?$/) ?? [];
  const known = VIEWS.some((view) => view.id === name && "one" in view.dataset === !!id);
  if (!known) return ["ward"];
  return name === "bed" && !ward.beds.some((bed) => bed.id === id) ? ["history", id] : [name, id];
}

function showLost() {
  const since = ward ? ` since ${clock(ward.time_s)}` : "";
  show(byId("lost"), [since, mustSignIn, location.hash], () => [
    html("b", {}, mustSignIn ? "Signed out. " : `No connection to the station${since}. `),
    "This screen shows no new alerts: check the beds in person. ",
    mustSignIn && link(`/login${location.hash}`, "Sign in"),
  ]);
  byId("lost").hidden = false;
}

function render() {
  if (!ward) return;
  say(byId("trouble"), connected && ward.station.level !== "ok" ? ward.station.summary : null);
  const { tune, calls } = showAlerts(ward);
  if (connected) ring(tune, calls);
  showCalls(calls);
  document.title = `${connected ? (calls.length ? `(${calls.length}) Alert · ` : "") : "No connection · "}smartbed`;
  byId("simulated").hidden = !ward.beds.some(({ simulated }) => simulated);
  say(byId("clock"), connected && ward.time_s ? clock(ward.time_s) : "–:–");

  const [view, id] = mustSignIn ? [] : route();
  for (const section of VIEWS) section.hidden = section.id !== view;
  for (const tab of document.querySelectorAll("nav a")) tab.setAttribute("aria-current", tab.id === `to-${view}`);
  if (view === "ward" || mustSignIn) showWard(ward);
  if (view === "resident") showResident(ward, id);
  if (view === "history") showHistory(ward, id);
  showPlan(ward, view === "plan" ? id : null);
  showBed(ward, view === "bed" ? id : null);
  pollAll();
}

// Two beds may have one label, and an alert must still tell them apart.
function labelApart(beds) {
  const labels = beds.map(({ label }) => label);
  for (const bed of beds) if (labels.indexOf(bed.label) !== labels.lastIndexOf(bed.label)) bed.label += ` (${bed.id})`;
}

function onWard(latest) {
  const first = !connected;
  [ward, connected, mustSignIn] = [latest, true, false];
  byId("lost").hidden = true;
  setZone(ward.station.timezone);
  labelApart(ward.beds);
  confirmActions(ward);
  render();
  if (first) checkSession();
}

// Someone whose session has ended sees nothing more of the ward.
async function checkSession() {
  if (askingSession) return;
  askingSession = true;
  const out = await signedOut().catch(() => false);
  askingSession = false;
  if (!out || connected) return;
  mustSignIn = true;
  if (ward) ward.beds = [];
  closeDialogs();
  showLost();
  render();
}

// No value outlives the connection. Alerts stay, since nobody has seen them end.
function onLost() {
  connected = false;
  const lost = { value: null, quality: 0, reason: "disconnected", stale: true };
  for (const bed of ward?.beds ?? []) {
    Object.assign(bed, Object.fromEntries(READINGS.map((name) => [name, lost])), { since_turn_s: null, life: null, warnings: [] });
  }
  ring("lost", ["lost"]);
  showLost();
  render();
  checkSession();
}

function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  localStorage.setItem("theme", theme);
  byId("theme").textContent = theme === "day" ? "Night colours" : "Day colours";
}

setZone(Intl.DateTimeFormat().resolvedOptions().timeZone);
setTheme(localStorage.getItem("theme") ?? "night");
byId("theme").addEventListener("click", () => setTheme(document.documentElement.dataset.theme === "day" ? "night" : "day"));
byId("find").addEventListener("input", render);
window.addEventListener("resize", render);
window.addEventListener("hashchange", () => {
  closeDialogs();
  render();
  window.scrollTo(0, 0);
});
// What is scrolled into view, such as a field that takes the focus, must not end up under the alerts.
new ResizeObserver(() => (document.documentElement.style.scrollPaddingTop = `${byId("alarm").offsetHeight}px`)).observe(byId("alarm"));
setInterval(checkSession, SESSION_MS);
follow(onWard, onLost, eachSecond);
