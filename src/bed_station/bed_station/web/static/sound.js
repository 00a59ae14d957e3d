// The alarm tones. Browsers allow sound only after a first tap, so the button says whether it is on.

import { byId, icon, show } from "./dom.js";

// Each priority has its own tune, in Hz, and repeats after so many seconds.
const TUNES = {
  high: { notes: [880, 880, 880, 0, 1175, 1175], everyS: 5 },
  medium: { notes: [659, 523, 659], everyS: 15 },
  low: { notes: [523], everyS: 120 },
  lost: { notes: [440, 349, 262], everyS: 15 },
};
const NOTE_S = 0.2;

const audio = new AudioContext();
const button = byId("sound");
let last = { key: "", atS: -Infinity };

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

function showButton() {
  const on = audio.state === "running";
  button.classList.toggle("attention", !on);
  show(button, on, () => (on ? [icon("sound"), "Test sound"] : [icon("mute"), "Sound is off: tap here"]));
}

// Call this each second with what needs attention. A new `key` sounds at once.
export function ring(tune, key) {
  if (!tune || audio.state !== "running") return;
  const waitedS = performance.now() / 1000 - last.atS;
  if (waitedS < (key === last.key ? TUNES[tune].everyS : 1.5)) return;
  last = { key, atS: performance.now() / 1000 };
  play(TUNES[tune].notes);
}

audio.addEventListener("statechange", showButton);
for (const gesture of ["click", "keydown"]) document.addEventListener(gesture, () => audio.resume());
button.addEventListener("click", () => audio.resume().then(() => play(TUNES.medium.notes)));
showButton();
