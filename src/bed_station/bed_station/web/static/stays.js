// Who lies where: admit, move, mark as away, discharge, and assign a bed's earlier history.

import { get } from "./api.js";
import { ask, field, nameField, select, tell } from "./dialogs.js";
import { table } from "./dom.js";
import { change } from "./session.js";
import { moment, noon } from "./words.js";

const admit = (bed, resident) => change(`/api/beds/${bed}/admit`, { resident });

async function lookUp(path) {
  return get(path).catch((error) => tell(`Could not load the choices: ${error.message}.`));
}

// From a bed: choose the person.
export async function admitTo(bed) {
  const known = await lookUp("/api/residents");
  if (!known) return;
  const from = (resident) => (resident.bed ? `move from ${resident.label}` : resident.status === "new" ? "no bed yet" : "discharged");
  const people = select("Who", "resident", [["", "A new resident"], ...known.residents.map((one) => [one.id, `${one.name} (${from(one)})`])]);
  const name = nameField("Name", "person");
  people.addEventListener("change", ({ target }) => (name.hidden = name.control.disabled = target.value !== ""));
  // If the admission is refused, a second try must not add the person again.
  let added = null;
  await ask({
    title: `Admit to ${bed.label}`,
    fields: [people, name],
    confirm: "Admit",
    async submit({ resident, person }) {
      if (resident.value) return admit(bed.id, resident.value);
      if (added?.name !== person.value.trim()) added = await change("/api/residents", { name: person.value.trim() });
      return added && admit(bed.id, added.id);
    },
  });
}

// From a resident: choose the bed.
export function chooseBed(resident, beds) {
  const free = beds.filter((bed) => !bed.resident);
  const verb = resident.bed ? "Move" : "Admit";
  if (!free.length) return tell("Every bed has a resident. Discharge or move one first.");
  return ask({
    title: `${verb} ${resident.name}`,
    about: "Their nights, alerts and care plan go with them.",
    fields: select("To which bed", "bed", free.map(({ id, label }) => [id, label]), null),
    confirm: verb,
    submit: ({ bed }) => admit(bed.value, resident.id),
  });
}

export const setAway = (resident, away) =>
  ask({
    title: away ? `Mark ${resident.name} as away` : `${resident.name} is back`,
    about: away
      ? `${resident.label} stays theirs. Its being empty raises no alerts, and nothing measured there counts as theirs.`
      : `Their alerts and nights in ${resident.label} begin again.`,
    confirm: away ? "Mark as away" : "Mark as back",
    submit: () => change(`/api/beds/${resident.bed}/away`, { away }),
  });

export const discharge = (resident) =>
  ask({
    title: `Discharge ${resident.name}`,
    about: `${resident.label} becomes free. Their records are kept.`,
    confirm: "Discharge",
    submit: () => change(`/api/beds/${resident.bed}/discharge`),
  });

export const nightFields = (first, last) => [field("From the night of", "first", { type: "date", value: first }), field("To the night of", "last", { type: "date", value: last })];
export const nightSpan = ({ first, last }) => ({
  ...(first.value && { since_s: noon(first.value) }),
  ...(last.value && { before_s: noon(last.value, 1) }),
});

export async function assign(resident, beds) {
  const removed = await lookUp("/api/removed-beds");
  if (!removed) return;
  await ask({
    title: `Assign earlier history to ${resident.name}`,
    about: "A bed's nights and alerts become theirs. Without dates, that is all since the bed's previous resident: give the first night if someone else lay there.",
    fields: [select("Bed", "bed", [...beds, ...removed.beds].map(({ id, label }) => [id, label]), resident.bed), nightFields()],
    confirm: "Assign",
    submit: (fields) => change(`/api/beds/${fields.bed.value}/assign`, { resident: resident.id, ...nightSpan(fields) }),
  });
}

// `name` gives the first cell of a stay: its bed, or its resident.
export const staysTable = (stays, heading, name) =>
  table([heading, "From", "Until"], stays.map((stay) => [
    [name(stay), stay.away && " (away)"],
    stay.start_s ? moment(stay.start_s) : "The beginning",
    stay.end_s === null ? "Now" : moment(stay.end_s),
  ]), "No stays so far.");
