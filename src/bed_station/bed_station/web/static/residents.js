// The list of residents, and of the beds that have left the facility file.

import { ask, nameField } from "./dialogs.js";
import { byId, html, link, table } from "./dom.js";
import { panel } from "./poll.js";
import { change } from "./session.js";

export const STATES = { admitted: "Admitted", away: "Away", new: "No bed yet", discharged: "Discharged" };

const order = (resident) => Object.keys(STATES).indexOf(resident.status);

panel("residents-table", 5000, () => "/api/residents", ({ residents }) => {
  const rows = [...residents]
    .sort((a, b) => order(a) - order(b) || a.name.localeCompare(b.name, undefined, { numeric: true }))
    .map((resident) => [
      [link(`#/resident/${resident.id}`, resident.name), resident.simulated && [" ", html("span", { class: "tag" }, "Simulated")]],
      STATES[resident.status],
      resident.bed && link(`#/bed/${resident.bed}`, resident.label),
      resident.wing,
    ]);
  return table(["Name", "State", "Bed", "Wing"], rows, "Nobody has been admitted. Beds are monitored all the same.");
});

panel("removed-beds", 30000, () => "/api/removed-beds", ({ beds }) =>
  beds.length > 0 && table(["Removed beds"], beds.map(({ id, label }) => [link(`#/history/${id}`, label)])));

byId("add-resident").addEventListener("click", async () => {
  const added = await ask({
    title: "Add a resident",
    fields: nameField("Name", "person"),
    confirm: "Add",
    submit: ({ person }) => change("/api/residents", { name: person.value.trim() }),
  });
  if (added) location.hash = `#/resident/${added.id}`;
});
