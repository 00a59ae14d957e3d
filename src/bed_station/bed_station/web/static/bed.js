// The bed view: readings, pictures, trends, nights, alerts and equipment.

import { pause, resume } from "./actions.js";
import { logTable } from "./alerts.js";
import { get } from "./api.js";
import { drawMap, drawTrends, drawWave } from "./charts.js";
import { byId, html, icon, say, show, table } from "./dom.js";
import { NIGHT_HEADINGS, nightRow } from "./nights.js";
import { rate, stage } from "./ward.js";
import { duration, exactDuration, reason, sentence, situation } from "./words.js";

const LEVELS = { ok: "Working", warn: "Check", error: "Failed", stale: "Silent" };
// A picture that has not been renewed for this long is taken away.
const PICTURE_MS = 3000;

let current = null;
// Counts the times that a bed was opened, so that each time asks afresh.
let opened = 0;
let spanS = 3600;
let picturesMs = 0;

// Asks for a part of the bed again and again while it is shown, one request at a time.
function poller(periodMs, path, draw, fail) {
  let busy = false;
  let askedMs = 0;
  let asked = null;
  const question = () => current && `${opened} ${path(current.bed.id)}`;
  return async () => {
    const wanted = question();
    if (!wanted || document.hidden || busy || (wanted === asked && Math.abs(Date.now() - askedMs) < periodMs)) return;
    [busy, asked, askedMs] = [true, wanted, Date.now()];
    try {
      const answer = await get(path(current.bed.id));
      if (wanted === question()) draw(answer);
    } catch (error) {
      if (wanted === question()) fail(sentence(error.message));
    }
    busy = false;
  };
}

function hidePictures(note) {
  drawMap(byId("map"), null);
  drawWave(byId("wave"), []);
  for (const id of ["map-note", "wave-note"]) say(byId(id), note);
}

function showPictures({ withheld, pressure, breathing_wave: wave }) {
  picturesMs = Date.now();
  if (withheld) return hidePictures(withheld === "paused" ? "Paused" : "Not shown while the station is overloaded");
  const { bed } = current;
  const now = situation(bed);
  drawMap(byId("map"), pressure);
  say(byId("map-note"), pressure ? null : now.blind || bed.presence.assumed ? now.words : "Waiting for the mat");
  const drawn = drawWave(byId("wave"), now.blind || now.empty ? [] : wave);
  say(byId("wave-note"), drawn ? null : bed.breathing_rate.value === null ? reason(bed.breathing_rate) : "Waiting for the wave");
}

function showTrends(trends, note) {
  drawTrends(byId("trends"), trends);
  say(byId("trends-note"), note);
}

function showNights({ nights }) {
  const { ward, bed } = current;
  show(byId("nights"), nights, () => table(NIGHT_HEADINGS, nights.map((night) => nightRow(bed.id, night, ward.time_s)), "No nights so far."));
}

function ruleRow(rule) {
  if (!rule.enabled) return [rule.title, "Off", ""];
  const range = "low_per_minute" in rule ? `Outside ${rule.low_per_minute}–${rule.high_per_minute}/min, ` : "";
  const delay = rule.after_s ? `after ${exactDuration(rule.after_s)}` : "at once";
  return [rule.title, sentence(range + delay).slice(0, -1), rule.hours];
}

function showDetails({ rules, parts }) {
  show(byId("rules"), rules, () => table(["Alert", "When", "Hours"], Object.values(rules).map(ruleRow)));
  const rows = parts.map((part) => [part.name, LEVELS[part.level], part.summary]);
  show(byId("parts"), rows, () => table(["Part", "State", "Details"], rows, "Nothing reports from this bed."));
}

const note = (...ids) => (text) => ids.forEach((id) => show(byId(id), text, () => html("p", { class: "quiet" }, text)));

const pollers = [
  poller(200, (id) => `/api/beds/${id}/pictures`, showPictures, hidePictures),
  poller(5000, (id) => `/api/beds/${id}/trends?span_s=${spanS}`, showTrends, (text) => showTrends(null, text)),
  poller(3000, (id) => `/api/beds/${id}`, showDetails, note("rules", "parts")),
  poller(3000, (id) => `/api/alerts?bed=${id}&limit=10`,
    ({ alerts }) => show(byId("bed-log"), alerts, () => logTable(alerts)), note("bed-log")),
  poller(15000, (id) => `/api/beds/${id}/nights?limit=60`, showNights, note("nights")),
];

function readings(bed) {
  const now = situation(bed);
  const vital = (title, name, reading) => {
    const { number, note, known } = rate(reading);
    return { title, name, value: number, note: note ?? "per minute", known };
  };
  const sleep = stage(bed);
  const turned = bed.since_turn_s !== null;
  const away = now.empty && "Bed empty";
  return [
    { title: "Now", name: now.icon, value: now.words, note: now.empty ? now.detail : now.icon === "in_bed" ? "In bed" : "", known: true },
    vital("Heart rate", "heart", bed.heart_rate),
    vital("Breathing rate", "breath", bed.breathing_rate),
    { title: "Sleep", value: sleep ?? "–", note: sleep ? "Estimated" : away || reason(bed.sleep_stage), known: !!sleep },
    { title: "No turn for", value: turned ? duration(bed.since_turn_s) : "–", note: turned ? "" : away || reason(bed.posture), known: turned },
  ].map((card) => ({ ...card, blind: !!now.blind }));
}

const card = ({ title, name, value, note, known, blind }) =>
  html("div", { class: `panel reading ${name ?? ""}${known ? "" : " unknown"}${blind ? " blind" : ""}` },
    html("h2", {}, title), html("b", {}, name && icon(name), value), html("small", {}, note));

// Call this with each document of the ward, and with no bed when another view is shown.
export function showBed(ward, bed) {
  const changed = bed?.id !== current?.bed.id;
  current = bed ? { ward, bed } : null;
  if (!bed) return;
  if (changed) {
    hidePictures("Loading…");
    showTrends(null, "Loading…");
    note("nights", "bed-log", "rules", "parts")("Loading…");
    picturesMs = Date.now();
    opened += 1;
  }
  const now = situation(bed);
  say(byId("bed-label"), bed.label);
  say(byId("bed-place"), bed.host);
  say(byId("pause"), bed.paused ? "Resume monitoring" : "Pause monitoring");
  const notice = now.paused || now.blind ? [`${now.words}. ${now.detail}. There are no alerts about this person.`] : [];
  if (bed.presence.assumed && !notice.length) notice.push("This bed has no mat, so there are no alerts about exits or turns.");
  say(byId("bed-notice"), [...notice, ...bed.warnings].join(" "));
  show(byId("readings"), readings(bed), (cards) => cards.map(card));
}

setInterval(() => {
  for (const poll of pollers) poll();
  if (current && Date.now() - picturesMs > PICTURE_MS) hidePictures("Out of date");
}, 250);

byId("pause").addEventListener("click", () => (current.bed.paused ? resume(current.bed.id) : pause(current.bed.id, current.ward.station)));
byId("spans").addEventListener("click", ({ target }) => {
  if (!target.value) return;
  spanS = Number(target.value);
  for (const button of byId("spans").children) button.setAttribute("aria-pressed", button === target);
});
