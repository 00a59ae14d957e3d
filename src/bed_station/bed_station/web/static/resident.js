// One resident: their stay, weeks, nights, alerts and care plan, and the export and erasure of their data.

import { getFile } from "./api.js";
import { ask, field, nameField, select, tell } from "./dialogs.js";
import { button, html, link, quiet } from "./dom.js";
import { logTable } from "./log.js";
import { nightsTable } from "./nights.js";
import { rulesTable } from "./plan.js";
import { panel } from "./poll.js";
import { STATES } from "./residents.js";
import { change, who } from "./session.js";
import { assign, chooseBed, discharge, nightFields, nightSpan, setAway, staysTable } from "./stays.js";
import { weeks } from "./weeks.js";
import { isoDate, moment } from "./words.js";

const FORMATS = { "export.zip": ["Tables, reports and FHIR (ZIP)", "zip"], fhir: ["FHIR R4 only (JSON)", "json"] };
const USUAL_EXPORT_S = 28 * 86400;

let ward, id;

const path = () => `/api/residents/${id}`;

const rename = (resident) =>
  ask({
    title: "Correct the name",
    about: "For another person, discharge this one and admit them.",
    fields: nameField("Name", "person", resident.name),
    confirm: "Save",
    submit: ({ person }) => change(`/api/residents/${resident.id}`, { name: person.value.trim() }),
  });

const exportData = (resident) =>
  ask({
    title: `Export the data of ${resident.name}`,
    about: "Without dates, everything is exported. The audit log records the export.",
    fields: [
      nightFields(isoDate(ward.time_s - USUAL_EXPORT_S), isoDate(ward.time_s)),
      select("Format", "format", Object.entries(FORMATS).map(([route, [words]]) => [route, words])),
    ],
    confirm: "Export",
    async submit(fields) {
      const by = await who();
      if (!by) return null;
      const route = fields.format.value;
      const file = await getFile(`/api/residents/${resident.id}/${route}?${new URLSearchParams({ by, ...nightSpan(fields) })}`);
      const href = URL.createObjectURL(file);
      html("a", { href, download: `resident-${resident.id}.${FORMATS[route][1]}` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60000);
      return file;
    },
  });

async function erase(resident) {
  const typed = field("Type their name to confirm", "person", { required: true });
  typed.addEventListener("input", ({ target }) => target.setCustomValidity(target.value.trim() === resident.name ? "" : "This is not their name."));
  const erased = await ask({
    title: `Erase ${resident.name}`,
    about: "Their name, nights, alerts and recordings are deleted for good. Backups and exports are not touched.",
    fields: typed,
    confirm: "Erase for good",
    submit: () => change(`/api/residents/${resident.id}`, {}, "DELETE"),
  });
  if (!erased) return;
  location.hash = "#/residents";
  if (erased.pending.length) tell("Erased from the station. The audit log lists the recordings that the beds' hosts have yet to erase.");
}

function heading(resident) {
  const { bed, status } = resident;
  return html("div", { class: "stack" },
    html("div", { class: "bar" },
      html("a", { class: "button", href: "#/residents" }, "‹ Residents"),
      html("h1", {}, resident.name),
      resident.simulated && html("span", { class: "tag" }, "Simulated"),
      html("span", { class: "quiet" }, STATES[status], bed && [" · ", link(`#/bed/${bed}`, resident.label)]),
      html("span", { class: "spacer" })),
    html("div", { class: "buttons" },
      html("a", { class: "button", href: `#/plan/${resident.id}`, "data-needs": "nurse" }, "Edit care plan"),
      button(bed ? "Move" : "Admit", () => chooseBed(resident, ward.beds), "nurse"),
      bed && button(status === "away" ? "Back" : "Away", () => setAway(resident, status !== "away"), "nurse"),
      bed && button("Discharge", () => discharge(resident), "nurse"),
      button("Assign history", () => assign(resident, ward.beds), "nurse"),
      button("Rename", () => rename(resident), "nurse"),
      button("Export", () => exportData(resident), "administrator"),
      !bed && button("Erase", () => erase(resident), "administrator")));
}

panel("resident-heading", 3000, path, heading);
panel("resident-weeks", 60000, () => `${path()}/weeks`, weeks);
panel("resident-nights", 30000, () => `${path()}/nights?limit=60`, ({ nights }) => nightsTable(path(), nights));
panel("resident-log", 5000, () => `${path()}/alerts?limit=20`, (answer) => logTable(answer, true));
panel("resident-stays", 10000, path, ({ stays }) => staysTable([...stays].reverse(), "Bed", (stay) => link(`#/history/${stay.bed}`, stay.label)));
panel("resident-plan", 10000, path, ({ plan, rules, bed }) => [
  quiet(plan.changed_by ? `Saved by ${plan.changed_by}, ${moment(plan.changed_s)}.` : "The usual settings apply."),
  rulesTable(rules, ward.beds.find((one) => one.id === bed)?.unavailable_alerts),
]);

export function showResident(latest, resident) {
  [ward, id] = [latest, resident];
}
