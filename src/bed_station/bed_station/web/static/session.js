// Who is using this screen, and changes under their name.

import { get, request } from "./api.js";
import { ask, nameField, tell } from "./dialogs.js";
import { byId, say } from "./dom.js";
import { refresh } from "./poll.js";

// Without logins the name is asked for again after a shift.
const NAME_KEPT_MS = 8 * 3600 * 1000;

let session = { required: false, name: null };

function typedName() {
  const { name, atMs } = JSON.parse(sessionStorage.getItem("person") ?? "{}");
  return Date.now() - atMs < NAME_KEPT_MS ? name : null;
}

function showUser() {
  const { required, role, wings } = session;
  const name = required ? session.name : typedName();
  say(byId("person"), name && (required ? `${name} (${[role, ...(wings ?? [])].join(", ")})` : name));
  say(byId("user"), name && (required ? "Sign out" : "Not you?"));
  byId("to-logins").hidden = !required || !!wings;
  // Until the role is known nothing is hidden, so that an alert can always be acknowledged.
  document.body.dataset.role = role ?? "";
}

// Resolves to the name for the log, or to null if none is given.
export async function who() {
  if (session.required) return session.name;
  if (!typedName()) {
    const fields = await ask({ title: "Who are you?", fields: nameField("Your name, for the log", "person"), confirm: "Continue" });
    if (fields) sessionStorage.setItem("person", JSON.stringify({ name: fields.person.value.trim(), atMs: Date.now() }));
    showUser();
  }
  return typedName();
}

// Resolves to the station's answer, or to null if no name is given.
export async function change(path, body = {}, method = "POST") {
  const by = await who();
  return by ? request(method, path, { by, ...body }).finally(refresh) : null;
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
  try {
    await request("DELETE", "/api/session");
    location.assign("/login");
  } catch (error) {
    tell(`Could not sign out: ${error.message}. This screen may still be signed in as ${session.name}.`);
  }
});
