// What the API's values are called on the page.

export const POSTURES = { supine: "On back", left: "Left side", right: "Right side", prone: "On front", moving: "Moving" };
export const POSITIONS = { left: "Left side", right: "Right side", supine: "On back", prone: "On front", sitting: "Sitting up" };
export const STAGES = { wake: "Awake", rem: "REM sleep", nrem: "NREM sleep" };
export const PRIORITIES = { high: "Urgent", medium: "Soon", low: "Notice" };
export const WHILE_PAUSED = "During a pause, the only alert about this person is for no sign of life.";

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
  overloaded: "Host overloaded",
  unreachable: "Unreachable",
  paused: "Paused",
  disconnected: "No connection",
};
// Below this a value is marked as uncertain.
const SURE_QUALITY = 0.5;
// A tile changes well before the alert. Shorter times are common in sleep apnea and in a turn.
const LIFELESS_S = 30;
const SHAKING_S = 15;

export const reason = (reading) => REASONS[reading.reason] ?? "Unknown";
export const unsure = (reading) => reading.value !== null && reading.quality < SURE_QUALITY;
export const capital = (text) => `${text.charAt(0).toUpperCase()}${text.slice(1)}`;
export const sentence = (text) => capital(text).replace(/\.?$/, ".");
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export function duration(seconds) {
  const minutes = Math.floor(Math.max(0, seconds) / 60);
  if (minutes < 60) return `${minutes || "<1"} min`;
  return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ""}`;
}

export const exactDuration = (seconds) => (seconds < 120 ? `${Math.round(seconds)} s` : duration(seconds));

let zone, clockFormat, dayFormat, fullFormat;

// Times are the facility's, wherever the browser is.
export function setZone(timeZone) {
  if (timeZone === zone) return;
  zone = timeZone;
  const formats = (timeZone) => [
    new Intl.DateTimeFormat("en-GB", { timeZone, hour: "2-digit", minute: "2-digit" }),
    new Intl.DateTimeFormat("en-GB", { timeZone, weekday: "short", day: "numeric", month: "short" }),
    new Intl.DateTimeFormat("en-GB", { timeZone, year: "numeric", month: "2-digit", day: "2-digit", hour: "2-digit", minute: "2-digit", hourCycle: "h23" }),
  ];
  try {
    [clockFormat, dayFormat, fullFormat] = formats(timeZone);
  } catch {
    [clockFormat, dayFormat, fullFormat] = formats(undefined);
  }
}

export const clock = (timeS) => clockFormat.format(timeS * 1000);
export const day = (timeS) => dayFormat.format(timeS * 1000);
export const moment = (timeS) => `${day(timeS)}, ${clock(timeS)}`;

const fields = (timeS) => Object.fromEntries(fullFormat.formatToParts(timeS * 1000).map(({ type, value }) => [type, value]));

export function isoDate(timeS) {
  const { year, month, day } = fields(timeS);
  return `${year}-${month}-${day}`;
}

// A night is named by the date of its evening, and lasts from noon to noon at the facility.
export function noon(date, daysLater = 0) {
  const utcS = Date.parse(`${date}T12:00Z`) / 1000 + 86400 * daysLater;
  const offsetS = (timeS) => Date.parse(`${isoDate(timeS)}T${fields(timeS).hour}:${fields(timeS).minute}Z`) / 1000 - timeS;
  return utcS - offsetS(utcS - offsetS(utcS));
}

// The bed's label, and whose bed it is.
export const place = ({ label, resident }) => (resident?.name ? `${label} · ${resident.name}` : label);

// When a rule raises its alert.
export function condition(rule) {
  if (!rule.enabled) return "Off";
  const range = "low_per_minute" in rule ? `outside ${rule.low_per_minute}–${rule.high_per_minute}/min, ` : "";
  const reminder = rule.remind_after_s ? `; reminds after ${exactDuration(rule.remind_after_s)}` : "";
  return capital(range + (rule.after_s ? `after ${exactDuration(rule.after_s)}` : "at once") + reminder);
}

// Signs of an emergency, which show whether or not their alert is on or acknowledged.
function danger({ life, alerts }) {
  const lifeless = alerts.some(({ kind, cleared_s: clearedS }) => kind === "no_vitals" && clearedS === null);
  if (lifeless || life?.lifeless_s >= LIFELESS_S) {
    const detail = [life?.lifeless_s >= LIFELESS_S && `For ${exactDuration(life.lifeless_s)}`, life?.may_have_left && "May have left the bed"];
    return { icon: "lifeless", words: "No sign of life", detail: detail.filter(Boolean).join(". "), danger: true, lifeless: true };
  }
  return life?.shaking_s >= SHAKING_S && { icon: "breath", words: "Shaking", detail: `For ${exactDuration(life.shaking_s)}`, danger: true };
}

// What a bed is doing, as an icon and a few words. `blind` means that nothing is known of it.
export function situation(bed) {
  const { presence, posture } = bed;
  const blind = (words, detail) => ({ icon: "lost", words, detail, blind: true });
  if (presence.reason === "disconnected") return blind("No connection", "Nothing is known");
  if (bed.paused) {
    const { until_s: untilS, privacy, note, by } = bed.pause;
    const why = privacy ? "privacy" : "care";
    const detail = `Until ${clock(untilS)}, for ${why}${note && note !== why ? `: ${note}` : ""} (${by})`;
    if (danger(bed)) return { ...danger(bed), detail: `Paused. ${detail}`, paused: true };
    return { icon: "paused", words: "Paused", detail, paused: true };
  }
  if (!bed.reachable) {
    return blind("Unreachable", bed.unheard_s === null ? "No contact yet" : `No contact for ${exactDuration(bed.unheard_s)}`);
  }
  if (presence.stale || ["sensor_silent", "no_data"].includes(presence.reason)) return blind(reason(presence), "Nothing is known");
  if (danger(bed)) return danger(bed);
  if (presence.value === null) return { icon: "unknown", words: reason(presence) };
  if (presence.assumed) return { icon: "unknown", words: "Presence not sensed" };
  if (presence.value === "empty") {
    if (bed.resident?.away) return { icon: "empty", words: "Away", detail: "Bed empty", empty: true };
    return { icon: "empty", words: "Bed empty", detail: bed.left_s && `Since ${clock(bed.left_s)}`, empty: true };
  }
  if (bed.resident?.away) return { icon: "in_bed", words: "Someone in bed", detail: "The resident is marked as away" };
  if (presence.value === "on_edge") return { icon: "on_edge", words: "On the edge" };
  const lying = POSTURES[posture.value];
  return { icon: "in_bed", words: lying ? `${lying}${unsure(posture) && posture.value !== "moving" ? "?" : ""}` : "In bed" };
}
