// Keeps the page running and the screen on as far as a browser allows, and says where it does not.

import { button, byId, html, show } from "./dom.js";
import { clock } from "./words.js";

// A longer wait between two ticks means that the browser or the device had stopped the page.
const ASLEEP_MS = 20000;

const worker = new Worker("/static/tick.js");
const listeners = [];
let tickedMs = Date.now();
let screenLock = null;
let tapped = false;

export const eachSecond = (listener) => listeners.push(listener);

function warn(id, text) {
  byId(id).hidden = !text;
  show(byId(id), text, () => [html("span", {}, text), button("OK", () => (byId(id).hidden = true))]);
}

function tick() {
  const [beforeMs, nowMs] = [tickedMs, Date.now()];
  tickedMs = nowMs;
  if (nowMs - beforeMs > ASLEEP_MS) {
    warn("slept", `This page was asleep from ${clock(beforeMs / 1000)} to ${clock(nowMs / 1000)}, and could not sound. Keep it in front, with the screen on.`);
  }
  for (const listener of listeners) listener();
}

// WebKit grants the first lock only during a tap, and every browser takes it from a hidden page.
async function keepScreenOn() {
  if (document.hidden || screenLock?.released === false) return;
  const afterTap = tapped;
  try {
    screenLock = await navigator.wakeLock.request("screen");
    screenLock.addEventListener("release", () => setTimeout(keepScreenOn, 1000));
    warn("may-sleep", null);
  } catch {
    // Once dismissed, the warning keeps its text and stays away.
    if (afterTap && !document.hidden && !byId("may-sleep").querySelector("span")?.textContent) {
      warn("may-sleep", "This screen may lock, and alerts are silent then. Turn off its automatic lock.");
    }
  }
}

worker.onmessage = tick;
worker.onerror = () => setInterval(tick, 1000);
// Chromium does not freeze a tab that holds a Web Lock. It is shared, so that every tab has it.
navigator.locks?.request("smartbed", { mode: "shared" }, () => new Promise(() => {})).catch(() => {});
for (const gesture of ["click", "keydown"]) {
  document.addEventListener(gesture, () => {
    tapped = true;
    keepScreenOn();
  });
}
document.addEventListener("visibilitychange", keepScreenOn);
keepScreenOn();
// Only iOS has `standalone` without an audio session.
if ("standalone" in navigator && !navigator.audioSession) warn("may-mute", "This device's silent mode mutes the alerts. Keep it off.");
