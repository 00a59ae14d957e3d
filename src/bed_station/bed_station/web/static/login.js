// The sign-in form.

import { request } from "./api.js";
import { sentence } from "./words.js";

const form = document.getElementById("login");
const refusal = document.getElementById("refusal");

// Where the link that led here was going. Only this station's addresses are followed.
function target() {
  try {
    const next = new URL(new URLSearchParams(location.search).get("next") ?? "/", location.origin);
    next.hash ||= location.hash;
    return next.origin === location.origin ? next.href : "/";
  } catch {
    return "/";
  }
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    const { person, password } = form.elements;
    await request("POST", "/api/session", { name: person.value, password: password.value });
    location.replace(target());
  } catch (error) {
    refusal.textContent = sentence(error.message);
    refusal.hidden = false;
  }
});
