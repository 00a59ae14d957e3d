// What the staff do at night: acknowledge, pause and resume.

import { ask, choice, noteField, select, tell } from "./dialogs.js";
import { change, who } from "./session.js";
import { WHILE_PAUSED, exactDuration, place } from "./words.js";

const PAUSES_S = [300, 900, 1800, 3600, 7200, 28800];

// Tells from the ward that an action without an answer has taken effect.
let awaited = null;

async function act(what, paths, body, tookEffect) {
  if (!(await who())) return;
  tell(null);
  awaited = null;
  const results = await Promise.allSettled(paths.map((path) => change(path, body)));
  const error = results.find(({ reason }) => reason)?.reason;
  if (!error) return;
  if (error.status) return tell(`Could not ${what}: ${error.message}.`);
  tell(`No answer yet to the request to ${what}. It may still take effect, and this message goes when it does.`);
  awaited = tookEffect;
}

// Call this with each document of the ward.
export function confirmActions(ward) {
  if (!awaited?.(ward.beds)) return;
  awaited = null;
  tell(null);
}

const acknowledgement = (id) => `/api/alerts/${encodeURIComponent(id)}/acknowledge`;

export const acknowledge = (ids) =>
  act("acknowledge", ids.map(acknowledgement), {},
    (beds) => beds.every(({ alerts }) => alerts.every((alert) => !ids.includes(alert.id) || alert.acknowledged_s !== null)));

// One tap silences an alert. What was found is known only later.
export const addNote = (alert, where) =>
  ask({
    title: "Add a note",
    about: `${where}: ${alert.text}`,
    fields: noteField("What you found or did", true),
    confirm: "Save note",
    submit: ({ note }) => change(acknowledgement(alert.id), { note: note.value }),
  });

export const resume = (bed) =>
  act(`resume ${bed.label}`, [`/api/beds/${bed.id}/resume`], {}, (beds) => beds.some(({ id, paused }) => id === bed.id && !paused));

export async function pause(bed, station) {
  const lengths = [...new Set([...PAUSES_S, station.pause_s])].filter((s) => s <= station.longest_pause_s).sort((a, b) => a - b);
  const fields = await ask({
    title: "Pause monitoring",
    about: `${place(bed)}. ${WHILE_PAUSED}`,
    fields: [
      choice("For care: the night is still recorded", { name: "why", value: "care", checked: true }),
      choice("For privacy: nothing is recorded", { name: "why", value: "privacy" }),
      select("For how long", "duration", lengths.map((s) => [s, exactDuration(s)]), station.pause_s),
      noteField("Note (optional)"),
    ],
    confirm: "Pause",
  });
  if (!fields) return;
  const body = { duration_s: Number(fields.duration.value), privacy: fields.why.value === "privacy", note: fields.note.value.trim() || fields.why.value };
  await act(`pause ${bed.label}`, [`/api/beds/${bed.id}/pause`], body, (beds) => beds.some(({ id, paused }) => id === bed.id && paused));
}
