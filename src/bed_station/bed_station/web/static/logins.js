// The staff's logins, with their roles and wings.

import { ask, choice, field, nameField, select } from "./dialogs.js";
import { button, html, table } from "./dom.js";
import { panel } from "./poll.js";
import { change } from "./session.js";
import { capital } from "./words.js";

const ROLES = [["viewer", "Viewer: looks only"], ["nurse", "Nurse: also acknowledges and cares"], ["administrator", "Administrator: everything"]];

function edit(user, { users, wings }) {
  const boxes = [...new Set([...wings, ...(user?.wings ?? [])])].map((wing) => choice(wing, { type: "checkbox", value: wing, checked: user?.wings?.includes(wing) }));
  const name = !user && nameField("Name", "person");
  // The station takes a known name as a change of that login.
  const taken = (text) => users.some((one) => one.name.toLowerCase() === text.trim().toLowerCase());
  if (name) name.addEventListener("input", ({ target }) => target.setCustomValidity(taken(target.value) ? "This login exists." : ""));
  return ask({
    title: user ? `Change the login of ${user.name}` : "Add a login",
    fields: [
      name,
      field(user ? "New password (optional)" : "Password", "password", { type: "password", autocomplete: "new-password", required: !user }),
      select("Role", "rights", ROLES, user?.role ?? "nurse"),
      boxes.length > 0 && html("fieldset", {}, html("legend", {}, "Only these wings (with none ticked, all)"), boxes),
    ],
    confirm: "Save",
    submit({ person, password, rights }) {
      const ticked = boxes.filter(({ control }) => control.checked).map(({ control }) => control.value);
      return change("/api/users", { name: user?.name ?? person.value.trim(), password: password.value || undefined, role: rights.value, wings: ticked.length ? ticked : null });
    },
  });
}

const remove = ({ name }) =>
  ask({
    title: `Remove the login of ${name}`,
    about: "Every screen that is signed in with it stops showing alerts.",
    confirm: "Remove",
    submit: () => change(`/api/users/${encodeURIComponent(name)}`, {}, "DELETE"),
  });

panel("logins-table", 10000, () => "/api/users", (answer) => [
  table(["Name", "Role", "Wings", ""], answer.users.map((user) => [
    user.name, capital(user.role), user.wings?.join(", ") ?? "All",
    [button("Change", () => edit(user, answer)), " ", button("Remove", () => remove(user))],
  ])),
  button("Add a login", () => edit(null, answer)),
]);
