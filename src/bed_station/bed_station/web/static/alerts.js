// The alerts at the top of every view.

import { acknowledge, addNote } from "./actions.js";
import { button, byId, html, icon, list, say, show } from "./dom.js";
import { PRIORITIES, clock, count, duration, place } from "./words.js";

const LEVELS = { high: 2, medium: 1, low: 0 };
// Among urgent alerts these come first, since minutes count.
const FIRST_KINDS = ["no_vitals", "breathing_pause"];
// An acknowledged alert about a person keeps its row this long, so that others see who went.
const SEEN_ROW_S = 120;
// A fault of more beds than this names them only when asked.
const NAMED_BEDS = 3;
// After a tap the rows keep their places this long, so that a second tap finds the same row.
const HELD_MS = 2000;
// A button that has just come under a finger takes no tap for this long.
const UNSETTLED_MS = 700;
// How much of the screen's height the rows may take until all are asked for.
const MOST_SHARE = 0.36;
const MOST_PX = 280;

const rows = byId("alerts");
let groups = [];
let heldUntilMs = 0;
let expanded = false;

const seen = (alert) => alert.acknowledged_s !== null;
const over = (alert) => alert.cleared_s !== null;
const calling = (alert) => !seen(alert) && !over(alert) && !alert.suspended;

// Higher comes first: what is calling, what nobody has seen, then what someone is seeing to.
export function rank(alert) {
  const state = calling(alert) ? 2 : seen(alert) ? 0 : 1;
  return 1 + 10 * state + 3 * LEVELS[alert.priority] + (alert.technical ? 0 : FIRST_KINDS.includes(alert.kind) ? 2 : 1);
}

export const look = (alert) => `${alert.priority} ${calling(alert) ? "calling" : "calm"}`;
export const sign = (alert) => (over(alert) ? "over" : alert.suspended ? "paused" : alert.technical ? "technical" : alert.priority);
export const standing = (alert) => (over(alert) ? "Over" : alert.suspended ? "Suspended" : seen(alert) ? "Seen" : null);

// One fault of a host is one row, however many beds it has.
function grouped({ beds, time_s: nowS }) {
  const found = new Map();
  for (const bed of beds) {
    for (const alert of bed.alerts) {
      if (seen(alert) && (alert.technical || nowS - alert.acknowledged_s > SEEN_ROW_S)) continue;
      const key = alert.technical ? `${alert.kind} ${bed.host} ${alert.text} ${standing(alert)}` : alert.id;
      if (!found.has(key)) found.set(key, { key, alert, ids: [], places: [], untilS: bed.pause?.until_s });
      found.get(key).ids.push(alert.id);
      found.get(key).places.push(place(bed));
    }
  }
  return [...found.values()].sort((a, b) => rank(b.alert) - rank(a.alert) || a.alert.raised_s - b.alert.raised_s);
}

// The rows as they stand, with those that have gone as `done`, and any new ones below them.
function held(latest) {
  const kept = groups.map((old) => latest.find(({ key }) => key === old.key) ?? { ...old, done: true });
  return [...kept, ...latest.filter((group) => !kept.includes(group))];
}

function when({ alert, untilS }, nowS) {
  const state = over(alert) ? `ended ${clock(alert.cleared_s)}`
    : alert.suspended ? `paused${untilS ? ` until ${clock(untilS)}` : ""}`
    : alert.call > 1 ? `call ${alert.call}`
    : `${duration(nowS - alert.raised_s)} ago`;
  return `${clock(alert.raised_s)} · ${state}`;
}

function where([bed, places]) {
  if (places.length === 1) return html("a", { href: `#/bed/${bed}` }, places[0]);
  if (places.length <= NAMED_BEDS) return html("a", { href: "#/" }, places.join("; "));
  return html("details", {}, html("summary", {}, count(places.length, "bed")), places.join("; "));
}

function answer(key, done, by) {
  const group = () => groups.find((one) => one.key === key);
  if (by !== null) {
    return [html("span", { class: "seen" }, `Seen by ${by}`), button("Note", () => addNote(group().alert, group().places[0]), "nurse")];
  }
  return done ? html("span", { class: "seen" }, "Closed") : button("Acknowledge", () => acknowledge(group().ids), "nurse");
}

// Each part changes by itself, so that a new text does not replace the button during a tap.
function update(node, group, nowS) {
  const { alert, key, places, done } = group;
  const part = (name) => node.querySelector(`.${name}`);
  node.className = `alert ${done ? `${alert.priority} calm` : look(alert)}`;
  const words = over(alert) || alert.suspended ? standing(alert) : alert.technical ? "Fault" : PRIORITIES[alert.priority];
  show(part("priority"), [sign(alert), words], ([name]) => [icon(name), words]);
  show(part("where"), [alert.bed, places], where);
  say(part("what"), alert.text);
  say(part("when"), when(group, nowS));
  show(part("answer"), [done, seen(alert) ? alert.acknowledged_by : null], (state) => answer(key, ...state));
}

const newRow = () => html("div", {}, ["priority", "where", "what", "when", "answer"].map((name) => html("div", { class: name })));

// Shows whole rows only, and counts the rest.
function fit() {
  const nodes = [...rows.children];
  for (const node of nodes) node.hidden = false;
  const bottom = rows.getBoundingClientRect().top - rows.scrollTop + Math.min(MOST_SHARE * innerHeight, MOST_PX);
  const first = nodes.findIndex((node, index) => index > 0 && node.getBoundingClientRect().bottom > bottom);
  const rest = first < 0 ? [] : groups.slice(first);
  expanded &&= rest.length > 0;
  if (rest.length && !expanded) for (const node of nodes.slice(first)) node.hidden = true;
  const urgent = rest.filter(({ alert }) => calling(alert) && alert.priority === "high").length;
  const more = `Show ${count(rest.length, "more alert")}${urgent ? ` (${urgent} urgent)` : ""}`;
  say(byId("more"), rest.length ? (expanded ? `Show fewer of these ${groups.length} alerts` : more) : null);
  byId("more").classList.toggle("urgent", urgent > 0 && !expanded);
}

const settling = new WeakMap();

function unsettle(node) {
  node.dataset.unsettled = "";
  clearTimeout(settling.get(node));
  settling.set(node, setTimeout(() => delete node.dataset.unsettled, UNSETTLED_MS));
}

// A row is unsettled when it is new, has moved other than by scrolling, or has another button.
function guardTaps() {
  for (const node of rows.children) {
    const spot = `${node.hidden} ${byId("header").offsetHeight + node.offsetTop} ${node.querySelector("button")?.textContent}`;
    if (node.dataset.spot !== spot) unsettle(node);
    node.dataset.spot = spot;
  }
}

// Shows the ward's alerts, and returns the tune to ring and the ids of those that call.
// An alert that calls again or reminds has a new id.
export function showAlerts(ward) {
  const latest = grouped(ward);
  groups = performance.now() < heldUntilMs && ward.beds.length ? held(latest) : latest;
  list(rows, groups, (group) => group.key, newRow, (node, group) => update(node, group, ward.time_s));
  fit();
  guardTaps();
  const calls = latest.map((group) => group.alert).filter(calling);
  return { tune: calls[0]?.priority, calls: calls.map((alert) => alert.id) };
}

for (const touch of ["pointerdown", "click"]) rows.addEventListener(touch, () => (heldUntilMs = performance.now() + HELD_MS));
// A second tap on a dialog's button must not reach the row behind it.
document.addEventListener("close", () => [...rows.children].forEach(unsettle), true);
window.addEventListener("hashchange", () => (expanded = false));
byId("more").addEventListener("click", () => {
  expanded = !expanded;
  fit();
  guardTaps();
});
