// What the API's values are called on the page.

export const POSTURES = { supine: "On back", left: "Left side", right: "Right side", prone: "On front", moving: "Moving" };
export const STAGES = { wake: "Awake", rem: "REM sleep", nrem: "NREM sleep" };
export const PRIORITIES = { high: "Urgent", medium: "Soon", low: "Notice" };

const REASONS = {
  empty_bed: "Bed empty",
  movement: "Moving",
  weak_signal: "Weak signal",
  sensor_silent: "Sensor silent",
  warming_up: "Measuring…",
  breathing_pause: "Breathing pause",
  no_sensor: "No sensor",
  no_data: "No data",
  stale: "Out of date",
  delayed: "Delayed",
  unreachable: "Unreachable",
  paused: "Paused",
  disconnected: "No connection",
};
// Below this a value is marked as uncertain.
const SURE_QUALITY = 0.5;

export const reason = (reading) => REASONS[reading.reason] ?? "Unknown";
export const unsure = (reading) => reading.value !== null && reading.quality < SURE_QUALITY;
export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export function duration(seconds) {
  const minutes = Math.floor(Math.max(0, seconds) / 60);
  if (minutes < 60) return `${minutes || "<1"} min`;
  return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ""}`;
}

export const exactDuration = (seconds) => (seconds < 120 ? `${Math.round(seconds)} s` : duration(seconds));

let zone, clockFormat, dayFormat;

// Times are the facility's, wherever the browser is.
export function setZone(timeZone) {
  if (timeZone === zone) return;
  zone = timeZone;
  const formats = (timeZone) => [
    new Intl.DateTimeFormat("en-GB", { timeZone, hour: "2-digit", minute: "2-digit" }),
    new Intl.DateTimeFormat("en-GB", { timeZone, weekday: "short", day: "numeric", month: "short" }),
  ];
  try {
    [clockFormat, dayFormat] = formats(timeZone);
  } catch {
    [clockFormat, dayFormat] = formats(undefined);
  }
}

export const clock = (timeS) => clockFormat.format(timeS * 1000);
export const day = (timeS) => dayFormat.format(timeS * 1000);

// What a bed is doing, as an icon and a few words. `blind` means that nothing is known of it.
export function situation(bed) {
  const { presence, posture } = bed;
  const blind = (words, detail) => ({ icon: "lost", words, detail, blind: true });
  if (presence.reason === "disconnected") return blind("No connection", "Nothing is known");
  if (bed.paused) {
    const { until_s: untilS, note, by } = bed.pause;
    return { icon: "paused", words: "Paused", detail: `Until ${clock(untilS)}${note && `, for ${note}`} (${by})`, paused: true };
  }
  if (!bed.reachable) {
    return blind("Unreachable", bed.unheard_s === null ? "No contact yet" : `No contact for ${exactDuration(bed.unheard_s)}`);
  }
  if (presence.stale || ["sensor_silent", "no_data"].includes(presence.reason)) return blind(reason(presence), "Nothing is known");
  if (presence.value === null) return { icon: "unknown", words: reason(presence) };
  if (presence.assumed) return { icon: "unknown", words: "No mat" };
  if (presence.value === "empty") {
    return { icon: "empty", words: "Bed empty", detail: bed.left_s && `Since ${clock(bed.left_s)}`, empty: true };
  }
  if (presence.value === "on_edge") return { icon: "on_edge", words: "On the edge" };
  const lying = POSTURES[posture.value];
  return { icon: "in_bed", words: lying ? `${lying}${unsure(posture) && posture.value !== "moving" ? "?" : ""}` : "In bed" };
}
