// What the staff do: acknowledge, pause and resume, each under their name.

import { get, request } from "./api.js";
import { byId, html, say } from "./dom.js";
import { exactDuration } from "./words.js";

// Without logins the name is asked for again after a shift.
const NAME_KEPT_MS = 8 * 3600 * 1000;
const FAILURE_MS = 8000;
const PAUSES_S = [300, 900, 1800, 3600, 7200, 28800];

let session = { required: false, name: null };
let failureTimer;

function typedName() {
  const { name, atMs } = JSON.parse(sessionStorage.getItem("person") ?? "{}");
  return Date.now() - atMs < NAME_KEPT_MS ? name : null;
}

function showUser() {
  const name = session.required ? session.name : typedName();
  say(byId("user"), name && (session.required ? "Sign out" : `Not ${name}?`));
  byId("user").title = name ?? "";
}

// Resolves to the dialog's fields, or to null if it is cancelled.
function ask(dialog) {
  dialog.returnValue = "";
  dialog.querySelector(".cancel").onclick = () => dialog.close();
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue ? dialog.querySelector("form").elements : null);
  });
}

async function who() {
  if (session.required) return session.name;
  if (!typedName()) {
    byId("name-dialog").querySelector("form").reset();
    const fields = await ask(byId("name-dialog"));
    if (fields) sessionStorage.setItem("person", JSON.stringify({ name: fields.person.value.trim(), atMs: Date.now() }));
    showUser();
  }
  return typedName();
}

async function act(what, paths, body = {}) {
  const by = await who();
  if (!by) return;
  try {
    for (const path of paths) {
      // An alert may end by itself just before it is acknowledged.
      await request("POST", path, { by, ...body }).catch((error) => {
        if (error.status !== 404) throw error;
      });
    }
  } catch (error) {
    say(byId("failure"), `Could not ${what}: ${error.message}.`);
    clearTimeout(failureTimer);
    failureTimer = setTimeout(() => say(byId("failure"), null), FAILURE_MS);
  }
}

export const acknowledge = (ids) => act("acknowledge", ids.map((id) => `/api/alerts/${id}/acknowledge`));
export const resume = (bed) => act("resume", [`/api/beds/${bed}/resume`]);

export async function pause(bed, station) {
  const lengths = [...new Set([...PAUSES_S, station.pause_s])].filter((s) => s <= station.longest_pause_s).sort((a, b) => a - b);
  const dialog = byId("pause-dialog");
  dialog.querySelector("form").reset();
  dialog.querySelector("select").replaceChildren(
    ...lengths.map((s) => html("option", { value: s, selected: s === station.pause_s ? "" : null }, exactDuration(s))));
  const fields = await ask(dialog);
  if (fields) await act("pause", [`/api/beds/${bed}/pause`], { duration_s: Number(fields.duration.value), note: fields.note.value });
}

// Tells whether the station wants a login that this page does not have.
export async function signedOut() {
  session = await get("/api/session");
  showUser();
  return session.required && !session.name;
}

byId("user").addEventListener("click", async () => {
  sessionStorage.removeItem("person");
  showUser();
  if (!session.required) return;
  await request("DELETE", "/api/session");
  location.assign("/login");
});
