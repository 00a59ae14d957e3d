// The turning chart: who is due next, the last twelve hours' turns, and recording a repositioning.

import { ask, noteField, select } from "./dialogs.js";
import { button, html, icon, quiet, svg, table } from "./dom.js";
import { whose } from "./handover.js";
import { panel } from "./poll.js";
import { change } from "./session.js";
import { POSITIONS, clock, duration, exactDuration, place } from "./words.js";

const SPAN_S = 43200;
const TICK_S = 10800;
const LISTED_TURNS = 6;
const SOURCES = { detected: "Turn detected", recorded: "Repositioned", got_up: "Got up" };
const NOT_DUE = { away: "Away", empty: "Bed empty", no_plan: "No turning interval", unknown: "Last turn unknown" };

const record = (row) =>
  ask({
    title: "Record a repositioning",
    about: place(row),
    fields: [select("New position", "posture", [["", "Not stated"], ...Object.entries(POSITIONS)]), noteField("Note (optional)")],
    confirm: "Record",
    submit: ({ posture, note }) => change(`/api/beds/${row.bed}/repositionings`, { posture: posture.value || undefined, note: note.value }),
  });

function due(row, nowS) {
  if (row.due_s === null) return html("span", { class: "quiet" }, NOT_DUE[row.why_not] ?? "Unknown");
  const lines = row.overdue
    ? [html("b", { class: "overdue" }, icon("medium"), "Overdue"), `by ${duration(nowS - row.due_s)}`]
    : [clock(row.due_s), `in ${duration(row.due_s - nowS)}`];
  return html("span", { class: "number" }, lines[0], " ", html("small", { class: "quiet" }, lines[1]));
}

const last = (row) => [
  row.last_turn_s === null ? "–" : clock(row.last_turn_s),
  html("small", { class: "quiet" }, [POSITIONS[row.posture] && `Now: ${POSITIONS[row.posture].toLowerCase()}`, row.interval_s && `Every ${exactDuration(row.interval_s)}`, !row.detects_turns ? "Turns are not sensed" : !row.seen && "Turns are not seen now"].filter(Boolean).join(" · ")),
];

function timeline(turns, nowS) {
  const x = (timeS) => `${99 - (98 * (nowS - timeS)) / SPAN_S}%`;
  const hours = [];
  for (let timeS = Math.floor((nowS - 3600) / 3600) * 3600; timeS > nowS - SPAN_S + 3600; timeS -= TICK_S) {
    hours.push(svg("text", { x: x(timeS), y: 38, "text-anchor": "middle" }, clock(timeS)));
  }
  const mark = ({ time_s: timeS, source }) => {
    const title = svg("title", {}, `${clock(timeS)} ${SOURCES[source]}`);
    return source === "detected"
      ? svg("line", { class: source, x1: x(timeS), x2: x(timeS), y1: 4, y2: 22 }, title)
      : svg("circle", { class: source, cx: x(timeS), cy: 13, r: 5 }, title);
  };
  return svg("svg", { class: "timeline", role: "img", "aria-label": `${turns.length} turns in 12 hours` },
    svg("line", { x1: "1%", x2: "99%", y1: 13, y2: 13 }), hours, turns.map(mark));
}

const LEGEND = "| detected turn · ● repositioned by staff · ○ got up";
const recordButton = (row) => button("Record turn", () => record(row), "nurse");

// One bed's chart, for the bed view.
export function bedTurning(row, nowS) {
  const turns = row.turns.slice(0, LISTED_TURNS).map((turn) => [
    `${clock(turn.time_s)} ${SOURCES[turn.source]}`, POSITIONS[turn.posture], [turn.by, turn.note && html("q", {}, turn.note)],
  ]);
  return [
    html("div", { class: "bar" }, html("p", {}, "Next turn: ", due(row, nowS)), html("p", {}, "Last: ", last(row)), recordButton(row)),
    timeline(row.turns, nowS), quiet(LEGEND),
    table(["Latest", "Position", "By"], turns, "No turns in the last 12 hours."),
  ];
}

panel("turning-table", 5000, () => `/api/turning?span_s=${SPAN_S}`, ({ time_s: nowS, rows }) => [
  table(["Who", "Next turn", "Last turn", "Last 12 hours", ""],
    rows.map((row) => [html("div", { class: "whose" }, whose(row)), due(row, nowS), last(row), timeline(row.turns, nowS), recordButton(row)]), "No beds."),
  quiet(LEGEND),
]);
