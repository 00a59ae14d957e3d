// A bed's own history, whoever lay there. A bed that has left the facility file has only this view.

import { byId, link, say } from "./dom.js";
import { logTable } from "./log.js";
import { nightsTable } from "./nights.js";
import { panel } from "./poll.js";
import { staysTable } from "./stays.js";

let id;

const path = () => `/api/beds/${id}`;

panel("history-stays", 10000, () => `${path()}/stays`, ({ stays }) =>
  staysTable(stays, "Resident", ({ resident }) => link(`#/resident/${resident.id}`, resident.name)));
panel("history-nights", 30000, () => `${path()}/nights?limit=60`, ({ nights }) => nightsTable(path(), nights));
panel("history-log", 10000, () => `/api/alerts?bed=${id}&limit=50`, (answer) => logTable(answer, true));

export function showHistory(ward, bed) {
  id = bed;
  say(byId("history-label"), `History of ${ward.beds.find((one) => one.id === bed)?.label ?? bed}`);
}
