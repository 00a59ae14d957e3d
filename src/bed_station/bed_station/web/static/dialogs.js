// Questions and forms in a dialog, and the message about an action that failed.

import { button, byId, html, say, show } from "./dom.js";
import { count, sentence } from "./words.js";

export const field = (words, name, attributes = {}) => html("label", {}, words, html("input", { name, autocomplete: "off", ...attributes }));
export const nameField = (words, name, value) => field(words, name, { required: true, maxlength: 64, pattern: ".*\\S.*", value });
export const noteField = (words, required = false) => field(words, "note", { maxlength: 200, required });
export const choice = (words, attributes) => html("label", { class: "choice" }, html("input", { type: "radio", ...attributes }), words);
// Each option is a value and its words. With null as `chosen`, the user must make the choice.
export const select = (words, name, options, chosen) =>
  html("label", {}, words, html("select", { name, required: chosen === null },
    chosen === null && html("option", { value: "" }, "Choose…"),
    options.map(([value, text]) => html("option", { value, selected: value === chosen }, text))));

// A request without an answer may have arrived all the same.
export const failure = (error) =>
  error.status ? sentence(error.message) : "The station has not answered. This may still take effect: check before you try again.";

// Resolves to what `submit` makes of the form's fields, or to null if the dialog is cancelled.
// While `submit` fails or gives null, the dialog stays open with what was typed.
export function ask({ title, about, fields = [], confirm, submit = (elements) => elements }) {
  const refusal = html("p", { class: "banner", role: "alert", hidden: true });
  const yes = html("button", { class: "primary" }, confirm);
  const form = html("form", {},
    html("p", { class: "banner high calls", hidden: true }),
    html("h2", {}, title), about && html("p", { class: "quiet" }, about), fields, refusal,
    html("div", { class: "actions" }, button("Cancel", () => dialog.close()), yes));
  const dialog = html("dialog", { "aria-label": title }, form);
  let result = null;
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    yes.disabled = true;
    try {
      result = await submit(form.elements);
      if (result !== null) dialog.close();
    } catch (error) {
      say(refusal, failure(error));
    }
    yes.disabled = false;
  });
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(result);
    };
  });
}

// A dialog can cover the alerts, so it says that they are there.
export function showCalls(calls) {
  for (const node of document.querySelectorAll("dialog .calls")) {
    node.dataset.before ??= JSON.stringify(calls);
    const fresh = calls.filter((call) => !JSON.parse(node.dataset.before).includes(call)).length;
    say(node, fresh ? `${count(fresh, "new alert")} behind this window.` : null);
  }
}

export function closeDialogs() {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

// The message stays until it is dismissed or withdrawn with null.
export function tell(text) {
  byId("failure").hidden = !text;
  show(byId("failure"), text, () => text && [html("span", {}, text), button("OK", () => tell(null))]);
}
