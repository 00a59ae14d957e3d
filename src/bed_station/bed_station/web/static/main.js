// Follows the ward, and shows the view that the address names.

import { signedOut } from "./actions.js";
import { logTable, showAlerts } from "./alerts.js";
import { follow, get } from "./api.js";
import { showBed } from "./bed.js";
import { byId, html, say, show } from "./dom.js";
import { wardNights } from "./nights.js";
import { ring } from "./sound.js";
import { showWard } from "./ward.js";
import { clock, sentence, setZone } from "./words.js";

const READINGS = ["presence", "posture", "heart_rate", "breathing_rate", "sleep_stage"];
const TABLES = {
  reports: { path: "/api/nights", build: ({ nights }, labels) => wardNights(nights, labels, ward.time_s) },
  log: { path: "/api/alerts", build: ({ alerts }, labels) => logTable(alerts, labels) },
};
const TABLE_MS = 5000;

let ward = null;
let connected = false;
let mustSignIn = false;

function render() {
  if (!ward) return;
  const bed = ward.beds.find(({ id }) => location.hash === `#/bed/${id}`);
  const view = bed ? "bed" : (Object.keys(TABLES).find((name) => location.hash === `#/${name}`) ?? "ward");
  for (const id of ["ward", "bed", "reports", "log"]) byId(id).hidden = id !== view;
  for (const id of ["ward", "reports", "log"]) byId(`to-${id}`).setAttribute("aria-current", id === view);
  const { calls, tune, key } = showAlerts(ward);
  if (connected) ring(tune, key);
  document.title = `${connected ? (calls ? `(${calls}) Alert · ` : "") : "No connection · "}smartbed`;
  byId("simulated").hidden = !ward.beds.some(({ simulated }) => simulated);
  say(byId("clock"), connected && ward.time_s ? clock(ward.time_s) : "–:–");
  say(byId("trouble"), connected && ward.station.level !== "ok" ? ward.station.summary : null);
  if (view === "ward") showWard(ward);
  showBed(ward, bed);
}

function onWard(latest) {
  const first = !connected;
  [ward, connected, mustSignIn] = [latest, true, false];
  byId("lost").hidden = true;
  setZone(ward.station.timezone);
  render();
  if (!first) return;
  signedOut().catch(() => {});
  showTable();
}

// No value outlives the connection. Alerts stay, since nobody has seen them end.
function onLost() {
  connected = false;
  const lost = { value: null, quality: 0, reason: "disconnected", stale: true };
  for (const bed of ward?.beds ?? []) {
    Object.assign(bed, Object.fromEntries(READINGS.map((name) => [name, lost])), { since_turn_s: null, warnings: [] });
  }
  signedOut().then((out) => (mustSignIn = out), () => {});
  const since = ward ? ` since ${clock(ward.time_s)}` : "";
  show(byId("lost"), [since, mustSignIn], () => [
    html("b", {}, mustSignIn ? "Signed out. " : `No connection to the station${since}. `),
    "This screen shows no new alerts: check the beds in person. ",
    mustSignIn && html("a", { href: "/login" }, "Sign in"),
  ]);
  byId("lost").hidden = false;
  ring("lost", "lost");
  render();
}

async function showTable() {
  const name = location.hash.slice(2);
  if (!ward || !Object.hasOwn(TABLES, name) || document.hidden) return;
  const labels = Object.fromEntries(ward.beds.map((bed) => [bed.id, bed.label]));
  const { path, build } = TABLES[name];
  try {
    show(byId(`${name}-table`), await get(path), (answer) => build(answer, labels));
  } catch (error) {
    show(byId(`${name}-table`), error.message, sentence);
  }
}

function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  localStorage.setItem("theme", theme);
  byId("theme").textContent = theme === "day" ? "Night colours" : "Day colours";
}

// A tablet that dims and sleeps shows no alerts.
const keepAwake = () => navigator.wakeLock?.request("screen").catch(() => {});

setTheme(localStorage.getItem("theme") ?? "night");
byId("theme").addEventListener("click", () => setTheme(document.documentElement.dataset.theme === "day" ? "night" : "day"));
byId("find").addEventListener("input", render);
window.addEventListener("hashchange", () => {
  render();
  showTable();
  window.scrollTo(0, 0);
});
document.addEventListener("visibilitychange", keepAwake);
keepAwake();
setInterval(showTable, TABLE_MS);
follow(onWard, onLost);
