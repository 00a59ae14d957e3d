// The ward view: a tile per bed, those with alerts first.

import { look, rank, sign, standing } from "./alerts.js";
import { byId, html, icon, list, say, show } from "./dom.js";
import { STAGES, count, duration, reason, situation, unsure } from "./words.js";

// The most beds for each size of tile.
const SIZES = [[4, "size-large"], [24, "size-usual"], [Infinity, "size-small"]];

// A rate as the page writes it. An uncertain one has a question mark, and an unknown one no number.
export function rate(reading) {
  if (reading.value === null) return { number: "–", note: reason(reading), known: false };
  return { number: `${Math.round(reading.value)}${unsure(reading) ? "?" : ""}`, note: unsure(reading) ? "Uncertain" : null, known: true };
}

export const stage = ({ sleep_stage: reading }) => STAGES[reading.value] && `${STAGES[reading.value]}${unsure(reading) ? "?" : ""}`;

function vital(name, words, { number, note, known }) {
  return html("span", { class: `vital ${name}${known ? "" : " unknown"}`, title: note },
    html("span", { class: "figure" }, icon(name), html("b", {}, number)),
    html("small", {}, note ?? words));
}

const flag = (alert) => (standing(alert) ? `${standing(alert)}: ${alert.title.toLowerCase()}` : alert.title);

function describe(bed) {
  const alerts = [...bed.alerts].sort((a, b) => rank(b) - rank(a));
  const [first] = alerts;
  return {
    label: bed.label,
    name: bed.resident?.name,
    lacks: (bed.unavailable_alerts ?? []).map(({ title }) => title.toLowerCase()),
    now: situation(bed),
    heart: rate(bed.heart_rate),
    breath: rate(bed.breathing_rate),
    stage: stage(bed),
    turn: bed.since_turn_s === null ? null : duration(bed.since_turn_s).replace(/h (\d+) min/, (_, minutes) => `h ${minutes.padStart(2, "0")}`),
    warning: bed.warnings.join(" "),
    alert: first && {
      look: look(first),
      sign: sign(first),
      words: `${flag(first)}${alerts.length > 1 ? ` +${alerts.length - 1}` : ""}`,
    },
  };
}

function contents({ label, name, lacks, now, heart, breath, stage, turn, warning, alert }) {
  const measured = !now.blind && !now.paused && !now.empty && !now.lifeless;
  return [
    html("h3", {}, html("span", {}, label), warning && html("span", { title: warning }, icon("technical"))),
    name && html("p", { class: "name" }, name),
    html("p", { class: "now" }, icon(now.icon), html("span", {}, now.words)),
    now.detail && html("p", { class: "detail" }, now.detail),
    measured && html("p", { class: "vitals" }, vital("heart", "Heart /min", heart), vital("breath", "Breaths /min", breath)),
    measured && html("p", { class: "foot" },
      html("span", {}, stage?.replace(" sleep", "") ?? "Sleep –"),
      turn && html("span", { title: "Time since the last turn" }, icon("turn"), html("i", {}, "No turn "), turn)),
    lacks.length > 0 && html("p", { class: "lacks" }, `No alert for: ${lacks.join(", ")}`),
    alert && html("p", { class: "flag" }, icon(alert.sign), html("span", {}, alert.words)),
  ];
}

function census(beds) {
  const states = beds.map(situation);
  const part = (words, test) => {
    const number = states.filter(test).length;
    return number ? `${number} ${words}` : null;
  };
  return [
    count(beds.length, "bed"),
    part("with an alert", (_, index) => beds[index].alerts.length),
    part("with no sign of life", (now) => now.lifeless),
    part("occupied", (now) => now.icon === "in_bed" || now.icon === "on_edge"),
    part("empty", (now) => now.empty),
    part("paused", (now) => now.paused),
    part("without data", (now) => now.blind),
  ].filter(Boolean).join(" · ");
}

export function showWard(ward) {
  const tiles = byId("tiles");
  const wanted = byId("find").value.trim().toLowerCase();
  const urgency = (bed) => (situation(bed).danger ? 100 : 0) + Math.max(0, ...bed.alerts.map(rank));
  const beds = ward.beds
    .filter((bed) => `${bed.label} ${bed.id} ${bed.host} ${bed.wing} ${bed.resident?.name ?? ""}`.toLowerCase().includes(wanted))
    .sort((a, b) => urgency(b) - urgency(a));
  tiles.className = SIZES.find(([most]) => ward.beds.length <= most)[1];
  byId("find").hidden = tiles.className === "size-large";
  say(byId("census"), `${census(ward.beds)}${wanted ? ` · ${beds.length} shown` : ""}`);
  list(tiles, beds, (bed) => bed.id, (bed) => html("a", { href: `#/bed/${bed.id}` }), (node, bed) => {
    const state = describe(bed);
    const looks = ["blind", "paused", "empty", "danger"].filter((name) => state.now[name]);
    node.className = ["tile", ...looks, state.alert?.look ?? ""].join(" ");
    show(node, state, contents);
  });
}
