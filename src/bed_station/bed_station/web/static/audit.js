// The audit log, and the erasures that the beds' hosts have yet to carry out.

import { byId, html, link, table } from "./dom.js";
import { panel } from "./poll.js";
import { capital, moment, noon } from "./words.js";

const ACTIONS = {
  acknowledge: "Acknowledged", pause: "Paused", resume: "Resumed", add_resident: "Resident added", rename: "Renamed",
  admit: "Admitted", move: "Moved", away: "Marked as away", return: "Marked as back", discharge: "Discharged",
  assign: "History assigned", plan: "Care plan saved", reposition: "Repositioned", export: "Exported", erase: "Erased",
  add_user: "Login added", change_user: "Login changed", remove_user: "Login removed", restore: "Backup restored",
  setting: "Setting changed",
};

const until = () => (byId("audit-until").value ? `?before_s=${noon(byId("audit-until").value) + 43200}` : "");

panel("audit-table", 5000, () => `/api/audit${until()}`, ({ entries }) =>
  table(["What", "When", "By", "Bed", "Resident", "Details"], entries.map(({ action, resident, ...entry }) => [
    ACTIONS[action] ?? capital(action), moment(entry.time_s), entry.by, entry.label,
    resident && link(`#/resident/${resident.id}`, resident.name), entry.detail,
  ]), "Nothing so far."));

panel("erasures", 5000, () => "/api/erasures", ({ pending }) => pending.length > 0 && [
  html("p", { class: "banner" }, "The beds' hosts have yet to erase these. The station asks them until they have."),
  table(["Bed", "What", "From", "Until", "Trouble"], pending.map((span) => [
    span.bed, capital(span.part), span.start_s ? moment(span.start_s) : "The beginning", moment(span.end_s), span.error,
  ])),
]);
