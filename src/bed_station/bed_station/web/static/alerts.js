// The alerts at the top of every view, and their log.

import { acknowledge } from "./actions.js";
import { byId, html, icon, list, show, table } from "./dom.js";
import { PRIORITIES, clock, count, day, duration, exactDuration } from "./words.js";

const LEVELS = { high: 2, medium: 1, low: 0 };
// An acknowledged alert keeps its row this long, so that others see who went. Its tile keeps it.
const SEEN_ROW_S = 120;
// A row that appears under a finger must not be acknowledged by that tap.
const NEW_ROW_MS = 600;
const calling = (alert) => alert.acknowledged_s === null && alert.cleared_s === null;

// Higher comes first: what is calling, what ended unseen, then what someone is seeing to.
export function rank(alert) {
  const state = calling(alert) ? 2 : alert.acknowledged_s === null ? 1 : 0;
  return 1 + 10 * state + 2 * LEVELS[alert.priority] + (alert.technical ? 0 : 1);
}

export const look = (alert) => `${alert.priority} ${calling(alert) ? "calling" : "calm"}`;
export const sign = (alert) => (alert.technical ? "technical" : alert.priority);

// One fault of a host is one row, however many beds it has.
function grouped({ beds, time_s: nowS }) {
  const groups = new Map();
  for (const bed of beds) {
    for (const alert of bed.alerts) {
      if (alert.acknowledged_s !== null && nowS - alert.acknowledged_s > SEEN_ROW_S) continue;
      const key = alert.technical ? `${alert.kind} ${alert.text} ${alert.acknowledged_by}` : alert.id;
      if (!groups.has(key)) groups.set(key, { key, alert, ids: [], labels: [] });
      groups.get(key).ids.push(alert.id);
      groups.get(key).labels.push(bed.label);
    }
  }
  return [...groups.values()].sort((a, b) => rank(b.alert) - rank(a.alert) || a.alert.raised_s - b.alert.raised_s);
}

function row({ alert, ids, labels }) {
  const several = labels.length > 1;
  return [
    html("span", { class: "priority" }, icon(sign(alert)), alert.technical ? "Fault" : PRIORITIES[alert.priority]),
    html("a", { class: "where", href: several ? "#/" : `#/bed/${alert.bed}`, title: labels.join(", ") },
      several ? count(labels.length, "bed") : labels[0]),
    html("span", { class: "what" }, alert.text),
    html("span", { class: "when" }),
    alert.acknowledged_s === null
      ? html("button", { type: "button", click: () => acknowledge(ids) }, "Acknowledge")
      : html("span", { class: "seen" }, `Seen by ${alert.acknowledged_by}`),
  ];
}

function newRow() {
  const node = html("div", { "data-new": "" });
  setTimeout(() => node.removeAttribute("data-new"), NEW_ROW_MS);
  return node;
}

// Shows the ward's alerts, and returns the tune to ring and what tells one call from the next.
export function showAlerts(ward) {
  const groups = grouped(ward);
  list(byId("alerts"), groups, (group) => group.key, newRow, (node, group) => {
    const { alert } = group;
    node.className = `alert ${look(alert)}`;
    show(node, group, row);
    const age = alert.cleared_s === null ? `${duration(ward.time_s - alert.raised_s)} ago` : `ended ${clock(alert.cleared_s)}`;
    show(node.querySelector(".when"), `${clock(alert.raised_s)} · ${age}`, (text) => text);
  });
  const calls = groups.map((group) => group.alert).filter(calling);
  return { calls: calls.length, tune: calls[0]?.priority, key: String(Math.max(...calls.map((alert) => alert.raised_s))) };
}

export function logTable(alerts, labels) {
  const rows = alerts.map((alert) => [
    `${day(alert.raised_s)}, ${clock(alert.raised_s)}`,
    ...(labels ? [labels[alert.bed] ?? alert.bed] : []),
    alert.text,
    alert.cleared_s === null ? "Still on" : exactDuration(alert.cleared_s - alert.raised_s),
    alert.acknowledged_s === null ? "No" : `${alert.acknowledged_by}, ${clock(alert.acknowledged_s)}`,
  ]);
  return table(["Raised", ...(labels ? ["Bed"] : []), "Alert", "Lasted", "Acknowledged"], rows, "No alerts so far.");
}
