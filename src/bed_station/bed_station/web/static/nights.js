// Tables of nights, each with a link to its report.

import { html, table } from "./dom.js";
import { day, duration } from "./words.js";

export const NIGHT_HEADINGS = ["Night", "Sleep", "Efficiency", "Sleep quality", "Exits", "Turns", ""];

export function nightRow(bed, night, nowS) {
  const known = (value, words) => (value === null ? "–" : words(value));
  const [startS, endS] = [night.start, night.end].map((moment) => Date.parse(moment) / 1000);
  return [
    `${day(startS)} to ${day(endS)}${endS > nowS ? " (so far)" : ""}`,
    night.scored ? known(night.sleep.total_sleep_min, (minutes) => duration(60 * minutes)) : "Too little data",
    known(night.scored ? night.sleep.efficiency_percent : null, (percent) => `${Math.round(percent)}%`),
    known(night.sqi.score, (score) => `${score} of 6`),
    known(night.bed_exits, String),
    known(night.turns, String),
    html("a", { class: "button", target: "_blank", href: `/api/beds/${bed}/nights/${night.night}/report.html` }, "Report"),
  ];
}

// The whole ward, for the handover.
export function wardNights(nights, labels, nowS) {
  const rows = nights.map((night) => [labels[night.bed], ...nightRow(night.bed, night, nowS)]);
  return table(["Bed", ...NIGHT_HEADINGS], rows, "No nights so far.");
}
