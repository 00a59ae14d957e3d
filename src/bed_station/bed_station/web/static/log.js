// The log of alerts: the ward's as a view, and a bed's or a resident's as a table.

import { addNote } from "./actions.js";
import { button, html, table } from "./dom.js";
import { panel } from "./poll.js";
import { clock, exactDuration, moment, place } from "./words.js";

// These close an alert whose cause may still last.
const OUTCOMES = { replaced: "then called again", resident_changed: "then the resident changed", switched_off: "then switched off" };

function lasted({ raised_s: raisedS, cleared_s: clearedS, suspended, outcome }) {
  if (clearedS === null) return suspended ? "Suspended" : "Still on";
  return [exactDuration(clearedS - raisedS), OUTCOMES[outcome]].filter(Boolean).join(", ");
}

export function logTable({ alerts, labels, residents }, withBed) {
  const rows = alerts.map((alert) => {
    const where = place({ label: labels?.[alert.bed] ?? alert.bed, resident: residents?.[alert.id] });
    const seen = alert.acknowledged_s !== null;
    return [
      alert.text,
      ...(withBed ? [where] : []),
      moment(alert.raised_s),
      lasted(alert),
      seen ? [`${alert.acknowledged_by}, ${clock(alert.acknowledged_s)}`, alert.acknowledged_note && html("q", {}, alert.acknowledged_note)] : "No",
      seen && button("Note", () => addNote(alert, where), "nurse"),
    ];
  });
  return table(["Alert", ...(withBed ? ["Bed"] : []), "Raised", "Lasted", "Acknowledged", ""], rows, "No alerts so far.");
}

panel("log-table", 5000, () => "/api/alerts", (answer) => logTable(answer, true));
