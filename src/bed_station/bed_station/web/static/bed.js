// The bed view: readings, pictures, turns, weeks, nights, alerts and equipment.

import { pause, resume } from "./actions.js";
import { drawMap, drawTrends, drawWave } from "./charts.js";
import { button, byId, html, icon, say, show, table } from "./dom.js";
import { logTable } from "./log.js";
import { nightsTable } from "./nights.js";
import { rulesTable } from "./plan.js";
import { panel, poll } from "./poll.js";
import { admitTo } from "./stays.js";
import { bedTurning } from "./turning.js";
import { rate, stage } from "./ward.js";
import { weeks } from "./weeks.js";
import { WHILE_PAUSED, capital, duration, reason, sentence, situation } from "./words.js";

const LEVELS = { ok: "Working", warn: "Check", error: "Failed", stale: "Silent" };
// A picture that has not been renewed for this long is taken away.
const PICTURE_MS = 3000;

let ward, bed;
let spanS = 3600;
let picturesMs = 0;

const matless = () => bed.unavailable_alerts?.some(({ kind }) => kind === "on_edge");
const path = () => `/api/beds/${bed.id}`;
// With a resident, the records shown are theirs and not those of whoever lay here before.
const owner = () => (bed.resident ? `/api/residents/${bed.resident.id}` : path());
// A pause or another resident changes the address, so that what was drawn before goes at once.
const fresh = () => `#${bed.paused} ${bed.resident?.id}`;

function hidePictures(note) {
  picturesMs = Date.now();
  drawMap(byId("map"), null);
  drawWave(byId("wave"), []);
  for (const id of ["map-note", "wave-note"]) say(byId(id), note);
}

function showPictures({ withheld, pressure, breathing_wave: wave }) {
  picturesMs = Date.now();
  if (withheld) return hidePictures(withheld === "paused" ? "Paused" : "Not shown while the station is overloaded");
  const now = situation(bed);
  drawMap(byId("map"), pressure);
  say(byId("map-note"), pressure ? null : now.blind ? now.words : matless() ? "This bed has no mat" : "Waiting for the mat");
  const drawn = drawWave(byId("wave"), now.blind || now.empty ? [] : wave);
  say(byId("wave-note"), drawn ? null : bed.breathing_rate.value === null ? reason(bed.breathing_rate) : "Waiting for the wave");
}

function showTrends(trends, note) {
  drawTrends(byId("trends"), trends);
  say(byId("trends-note"), note);
}

function showAccumulated(map, note) {
  drawMap(byId("accumulated"), map, true);
  say(byId("accumulated-note"), map ? null : note);
  say(byId("accumulated-caption"), map?.caption);
}

poll("map", 200, () => `${path()}/pictures${fresh()}`, showPictures, hidePictures);
poll("accumulated", 10000, () => `${path()}/accumulated_pressure${fresh()}`,
  ({ withheld, map }) => showAccumulated(map, withheld ? capital(withheld) : matless() ? "This bed has no mat" : "Nothing so far"),
  (note) => showAccumulated(null, note));
poll("trends", 5000, () => `${path()}/trends?span_s=${spanS}${fresh()}`,
  (trends) => (bed.paused ? showTrends(null, "Paused") : showTrends(trends)), (note) => showTrends(null, note));
panel("bed-turning", 5000, () => `${path()}/turning${fresh()}`, (row) => bedTurning(row, ward.time_s));
panel("bed-weeks", 60000, () => `${owner()}/weeks`, weeks);
panel("nights", 15000, () => `${owner()}/nights?limit=60`, ({ nights }) => nightsTable(owner(), nights));
panel("bed-log", 3000, () => (bed.resident ? `${owner()}/alerts?limit=10` : `/api/alerts?bed=${bed.id}&limit=10`), (answer) => logTable(answer, false));
panel("rules", 5000, path, ({ rules, unavailable_alerts: unavailable }) => rulesTable(rules, unavailable));
panel("parts", 5000, path, ({ parts }) =>
  table(["Part", "State", "Details"], parts.map((part) => [part.name, LEVELS[part.level], part.summary]), "Nothing reports from this bed."));

function readings() {
  const now = situation(bed);
  const vital = (title, name, reading) => {
    const { number, note, known } = rate(reading);
    return { title, name, value: number, note: note ?? "per minute", known };
  };
  const sleep = stage(bed);
  const turned = bed.since_turn_s !== null;
  const away = now.empty && "Bed empty";
  return [
    { title: "Now", name: now.icon, value: now.words, note: now.empty || now.danger ? now.detail : now.icon === "in_bed" && now.words !== "In bed" ? "In bed" : "", known: true, danger: now.danger },
    vital("Heart rate", "heart", bed.heart_rate),
    vital("Breathing rate", "breath", bed.breathing_rate),
    { title: "Sleep", value: sleep ?? "–", note: sleep ? "Estimated" : away || reason(bed.sleep_stage), known: !!sleep },
    { title: "No turn for", value: turned ? duration(bed.since_turn_s) : "–", note: turned ? "" : away || reason(bed.posture), known: turned },
  ].map((card) => ({ ...card, blind: !!now.blind }));
}

const card = ({ title, name, value, note, known, blind, danger }) =>
  html("div", { class: `panel reading ${name ?? ""}${known ? "" : " unknown"}${blind ? " blind" : ""}${danger ? " danger" : ""}` },
    html("h2", {}, title), html("b", {}, name && icon(name), value), html("small", {}, note));

// One sentence for each reason, with the alerts that it rules out.
function lacks() {
  const unavailable = bed.unavailable_alerts ?? [];
  return [...new Set(unavailable.map((one) => one.reason))].map((why) => {
    const titles = unavailable.filter((one) => one.reason === why).map(({ title }) => `“${title}”`);
    return `No alert for ${titles.join(", ")}. ${sentence(why)}`;
  });
}

const occupant = (resident) =>
  resident
    ? html("a", { class: "button", href: `#/resident/${resident.id}` }, `${resident.name || "Resident"}${resident.away ? " (away)" : ""} ›`)
    : button("Admit a resident", () => admitTo(bed), "nurse");

// Call this with each document of the ward, and with no id when another view is shown.
export function showBed(latest, id) {
  [ward, bed] = [latest, latest.beds.find((one) => one.id === id)];
  if (!bed) return;
  const now = situation(bed);
  say(byId("bed-label"), bed.label);
  say(byId("bed-place"), bed.wing ? `Wing ${bed.wing}` : null);
  show(byId("bed-resident"), bed.resident, occupant);
  say(byId("pause"), bed.paused ? "Resume monitoring" : "Pause monitoring");
  const notice = now.paused || now.blind ? [`${now.words}. ${now.detail}. ${now.paused ? WHILE_PAUSED : "There are no alerts about this person."}`] : [];
  say(byId("bed-notice"), [...notice, ...bed.warnings.map(sentence)].join(" "));
  say(byId("bed-lacks"), lacks().join(" "));
  show(byId("readings"), readings(), (cards) => cards.map(card));
  byId("bed-history").href = `#/history/${bed.id}`;
  if (Date.now() - picturesMs > PICTURE_MS && (byId("map-note").hidden || byId("wave-note").hidden)) hidePictures("Out of date");
}

byId("pause").addEventListener("click", () => (bed.paused ? resume(bed) : pause(bed, ward.station)));
byId("spans").addEventListener("click", ({ target }) => {
  if (!target.value) return;
  spanS = Number(target.value);
  for (const span of byId("spans").children) span.setAttribute("aria-pressed", span === target);
});
