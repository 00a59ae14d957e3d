// Asks the station for what is on the screen, again and again.

import { get } from "./api.js";
import { byId, quiet, show } from "./dom.js";
import { sentence } from "./words.js";

const pollers = [];
// Counts the changes made here, so that each is followed by fresh answers.
let changes = 0;

// Draws the answers to `path()` while the node `id` is shown. `cover` puts words in their place.
export function poll(id, periodMs, path, draw, cover) {
  const wanted = () => (byId(id).closest("[hidden]") ? null : path());
  let shown = null;
  let asked = null;
  pollers.push(async () => {
    if (wanted() !== shown) {
      [shown, asked] = [wanted(), null];
      cover("Loading…");
    }
    if (!shown || document.hidden) return;
    if (asked?.changes === changes && (asked.busy || Math.abs(Date.now() - asked.atMs) < periodMs)) return;
    const mine = (asked = { changes, busy: true, atMs: Date.now() });
    try {
      const answer = await get(shown);
      if (mine === asked) draw(answer);
    } catch (error) {
      if (mine === asked) cover(sentence(error.message));
    }
    mine.busy = false;
  });
}

// Keeps the node `id` filled with what `build` makes of the answers.
export function panel(id, periodMs, path, build) {
  const node = byId(id);
  // An answer's own clock counts by the minute, so that an unchanged panel keeps its buttons.
  const state = (answer) => ({ ...answer, time_s: Math.floor(answer.time_s / 60), start_s: null });
  poll(id, periodMs, path, (answer) => show(node, state(answer), () => build(answer)), (text) => show(node, text, quiet));
}

export function pollAll() {
  for (const poller of pollers) poller();
}

export function refresh() {
  changes += 1;
  pollAll();
}

setInterval(pollAll, 250);
