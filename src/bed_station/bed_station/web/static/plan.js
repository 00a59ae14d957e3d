// The editor of a resident's care plan. An empty field keeps the bed's usual setting.

import { get } from "./api.js";
import { choice, failure, field } from "./dialogs.js";
import { button, byId, html, quiet, say, table } from "./dom.js";
import { change } from "./session.js";
import { clock, condition, sentence } from "./words.js";

// Delays of this length and more are typed in minutes.
const MINUTES_FROM_S = 600;
const LIMITS = { low_per_minute: "the lowest rate", high_per_minute: "the highest rate" };

const form = byId("plan-form");
let id = null;
// The resident as loaded, with the plan that the fields are compared with.
let loaded;

export function rulesTable(rules, unavailable = []) {
  const row = ([kind, rule]) => {
    const lack = unavailable.find((one) => one.kind === kind);
    return lack ? [rule.title, html("span", { class: "caveat" }, `Cannot be given. ${lack.reason}`), null] : [rule.title, condition(rule), rule.enabled && rule.hours];
  };
  return table(["Alert", "When", "Hours"], Object.entries(rules).map(row));
}

// An input's name is its setting's, such as `heart_rate.low_per_minute`.
const inputs = () => [...form.querySelectorAll("input")];
const setting = (alerts, name) => name.split(".").reduce((part, key) => part?.[key], alerts);

// What an input holds for a plan, and what it holds now.
function shown(input, alerts) {
  const value = setting(alerts, input.name);
  if (input.type === "checkbox") return value ?? input.defaultChecked;
  return value === undefined ? "" : String(input.type === "number" ? Number((value / input.dataset.unit).toFixed(3)) : value);
}
const held = (input) => (input.type === "checkbox" ? input.checked : input.value.trim());
const put = (input, value) => (input[input.type === "checkbox" ? "checked" : "value"] = value);
const edited = (input) => held(input) !== shown(input, loaded.plan.alerts);

// Only what was edited changes, so that settings without a field stay in the plan.
function typedPlan() {
  const alerts = structuredClone(loaded.plan.alerts);
  for (const input of inputs().filter(edited)) {
    const [first, second] = input.name.split(".");
    const [part, key] = second ? [(alerts[first] ??= {}), second] : [alerts, first];
    const value = held(input);
    if (value === shown(input, {})) delete part[key];
    else part[key] = input.type === "number" ? Number(value) * input.dataset.unit : value;
    if (second && !Object.keys(part).length) delete alerts[first];
  }
  return alerts;
}

function ruleFields(kind, rule, lack) {
  const number = (words, key, unit = 1) =>
    key in rule && field(words, `${kind}.${key}`, { type: "number", min: 0, step: "any", "data-unit": unit, placeholder: rule[key] / unit });
  const [unit, unitWords] = rule.after_s >= MINUTES_FROM_S ? [60, "minutes"] : [1, "seconds"];
  return html("fieldset", { class: "panel", "aria-label": rule.title },
    choice(html("b", {}, rule.title), { type: "checkbox", name: `${kind}.enabled`, checked: rule.enabled }),
    lack && html("p", { class: "caveat" }, `This bed cannot give it. ${lack.reason}`),
    html("div", { class: "fields" },
      number("Lowest rate, /min", "low_per_minute"),
      number("Highest rate, /min", "high_per_minute"),
      number(`${kind === "turn_overdue" ? "Turn every" : "After"}, ${unitWords}`, "after_s", unit),
      number("Remind, minutes", "remind_after_s", 60),
      kind !== "no_vitals" && field("Hours", `${kind}.hours`, { placeholder: rule.hours === loaded.default_hours ? "As at the top" : rule.hours })));
}

function title(input) {
  const [kind, key] = input.name.split(".");
  return key ? [loaded.default_rules[kind].title, key !== "enabled" && input.labels[0].textContent.toLowerCase()].filter(Boolean).join(", ") : "Hours";
}

function warn(text) {
  say(byId("plan-refusal"), text);
  byId("plan-refusal").scrollIntoView({ block: "nearest" });
}

// Takes the other editor's changes into the fields that were not edited here, and names them all.
function merge(plan) {
  const words = (value) => (value === true ? "on" : value === false ? "off" : value || "as usual");
  const theirs = inputs().filter((input) => shown(input, plan.alerts) !== shown(input, loaded.plan.alerts)).map((input) => {
    const value = shown(input, plan.alerts);
    if (!edited(input)) put(input, value);
    return `${title(input)}: ${words(value)}${held(input) === value ? "" : ` (yours: ${words(held(input))})`}.`;
  });
  loaded.plan = plan;
  warn([`Not saved: ${plan.changed_by} changed this plan at ${clock(plan.changed_s)}.`, ...theirs, "The fields hold their changes and yours. Check them, and save again."].join(" "));
}

function refuse(error) {
  const input = error.setting && form.elements[error.setting];
  if (!input) return warn(error.status ? `Not saved. ${failure(error)}` : failure(error));
  const cause = error.message.slice(error.message.indexOf(error.setting) + error.setting.length).replace(/^:? /, "");
  warn(`Not saved. ${title(input)}: ${cause.replace(/\w+_per_minute/g, (key) => LIMITS[key])}.`);
  input.setAttribute("aria-invalid", "true");
  input.focus();
}

async function load(ward) {
  const wanted = id;
  form.replaceChildren(quiet("Loading…"));
  const resident = await get(`/api/residents/${id}`).catch((error) => error);
  if (wanted !== id) return;
  if (resident instanceof Error) return form.replaceChildren(quiet(sentence(resident.message)));
  loaded = resident;
  const unavailable = ward.beds.find((bed) => bed.id === resident.bed)?.unavailable_alerts ?? [];
  form.replaceChildren(
    html("h1", {}, `Care plan of ${resident.name}`),
    quiet("An empty field keeps the usual setting, shown in grey. Hours are written like 21:00-07:00, or always. A reminder calls again if the cause lasts after an acknowledgement; 0 means never."),
    field("Hours of all alerts that have none of their own", "hours", { placeholder: resident.default_hours }),
    html("div", { class: "pair" }, Object.entries(resident.default_rules).map(([kind, rule]) => ruleFields(kind, rule, unavailable.find((one) => one.kind === kind)))),
    html("div", { class: "save" },
      html("p", { id: "plan-refusal", class: "banner", role: "alert", hidden: true }),
      html("div", { class: "actions" },
        button("Cancel", () => (location.hash = `#/resident/${id}`)),
        html("button", { class: "primary", "data-needs": "nurse" }, "Save plan"))));
  for (const input of inputs()) put(input, shown(input, resident.plan.alerts));
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const { submitter } = event;
  for (const input of inputs()) input.removeAttribute("aria-invalid");
  submitter.disabled = true;
  try {
    const saved = await change(`/api/residents/${id}/plan`, { alerts: typedPlan(), revision: loaded.plan.revision });
    if (saved) location.hash = `#/resident/${saved.id}`;
  } catch (error) {
    if (error.plan) merge(error.plan);
    else refuse(error);
  }
  submitter.disabled = false;
});

// Call this with no resident when another view is shown.
export function showPlan(ward, resident) {
  if (resident === id) return;
  id = resident;
  if (id) load(ward);
  else form.replaceChildren();
}
