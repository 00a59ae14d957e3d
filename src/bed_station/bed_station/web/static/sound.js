// The alarm tones, and the banner that stands for as long as they cannot sound.

import { eachSecond } from "./awake.js";
import { byId } from "./dom.js";

// Each priority has its own tune, in Hz, and repeats after so many seconds.
const TUNES = {
  high: { notes: [880, 880, 880, 0, 1175, 1175], everyS: 5 },
  medium: { notes: [659, 523, 659], everyS: 15 },
  low: { notes: [523], everyS: 120 },
  lost: { notes: [440, 349, 262], everyS: 15 },
};
const NOTE_S = 0.2;
// The longest tune must end before the next begins.
const SOONEST_S = 1.5;
// A context whose clock stands still for this many seconds plays nothing, whatever its state says.
const STALLED_TICKS = 3;

// iOS's silent switch mutes Web Audio in every other type of session.
if (navigator.audioSession) navigator.audioSession.type = "playback";

let audio, audioS, stillTicks;
let last = { calls: [], atS: -Infinity };

const stalled = () => stillTicks >= STALLED_TICKS;
const audible = () => audio.state === "running" && !stalled();
const showState = () => (byId("silent").hidden = audible());

function open() {
  audio = new AudioContext();
  audio.addEventListener("statechange", showState);
  [audioS, stillTicks] = [0, 0];
}

function play(notes) {
  notes.forEach((hz, index) => {
    if (!hz) return;
    const startS = audio.currentTime + index * NOTE_S;
    const tone = new OscillatorNode(audio, { type: "triangle", frequency: hz });
    const gain = new GainNode(audio, { gain: 0 });
    gain.gain.setTargetAtTime(0.5, startS, 0.01);
    gain.gain.setTargetAtTime(0, startS + 0.55 * NOTE_S, 0.02);
    tone.connect(gain).connect(audio.destination);
    tone.start(startS);
    tone.stop(startS + NOTE_S);
  });
}

// Call this each second with the tune and a name for each call. A new call sounds at once.
export function ring(tune, calls) {
  if (!tune || audio.state !== "running") return;
  const waitedS = performance.now() / 1000 - last.atS;
  if (waitedS < (calls.every((call) => last.calls.includes(call)) ? TUNES[tune].everyS : SOONEST_S)) return;
  last = { calls, atS: performance.now() / 1000 };
  play(TUNES[tune].notes);
}

// Browsers allow sound only after a first tap.
function switchOn() {
  if (stalled() || audio.state === "closed") {
    audio.close().catch(() => {});
    open();
  }
  return audio.resume().catch(() => {});
}

open();
showState();
eachSecond(() => {
  stillTicks = audio.state === "running" && audio.currentTime === audioS ? stillTicks + 1 : 0;
  audioS = audio.currentTime;
  // After a phone call iOS may leave the context suspended, and needs no second tap.
  if (audio.state !== "running" && audioS > 0) audio.resume().catch(() => {});
  showState();
});
for (const gesture of ["click", "keydown"]) document.addEventListener(gesture, switchOn);
for (const id of ["sound", "silent"]) byId(id).addEventListener("click", () => switchOn().then(() => play(TUNES.medium.notes)));
