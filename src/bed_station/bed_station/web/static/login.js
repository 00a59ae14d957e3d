// The sign-in form.

import { request } from "./api.js";
import { sentence } from "./words.js";

const form = document.getElementById("login");
const refusal = document.getElementById("refusal");

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    const { person, password } = form.elements;
    await request("POST", "/api/session", { name: person.value, password: password.value });
    location.replace("/");
  } catch (error) {
    refusal.textContent = sentence(error.message);
    refusal.hidden = false;
  }
});
