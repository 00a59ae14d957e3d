// The pressure map, the breathing wave and the trends. A gap in the data is a gap in the line.

import { svg } from "./dom.js";
import { POSTURES, STAGES, clock } from "./words.js";

// From no load to the most, ever lighter, so that it reads without colour too.
const RAMP = [[16, 22, 30], [38, 62, 110], [44, 128, 150], [120, 190, 140], [245, 225, 130]];
// The noise of an empty mat must not be stretched until it looks like a person.
const LEAST_RANGE = 0.25;
const WAVE_S = 60;

function colour(share) {
  const at = Math.min(Math.max(share, 0), 0.999) * (RAMP.length - 1);
  const [from, to] = RAMP.slice(Math.floor(at));
  return from.map((value, index) => value + (to[index] - value) * (at % 1));
}

// A frame that is `scaled` runs from 0 to 1. Any other is stretched over the colours.
export function drawMap(canvas, frame, scaled = false) {
  const context = canvas.getContext("2d");
  if (!frame) return context.clearRect(0, 0, canvas.width, canvas.height);
  const { rows, columns, values } = frame;
  const known = values.filter((value) => value !== null);
  const low = scaled ? 0 : Math.min(...known);
  const range = scaled ? 1 : Math.max(Math.max(...known) - low, LEAST_RANGE * (frame.full_scale ?? low), 1e-9);
  const image = new ImageData(columns, rows);
  values.forEach((value, cell) => image.data.set([...(value === null ? [90, 90, 90] : colour((value - low) / range)), 255], 4 * cell));
  const cells = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
  cells.getContext("2d").putImageData(image, 0, 0);
  canvas.width = 400;
  canvas.height = 400 * (frame.length_m && frame.width_m ? frame.length_m / frame.width_m : rows / columns);
  context.imageSmoothingQuality = "high";
  context.drawImage(cells, 0, 0, canvas.width, canvas.height);
}

// Points are [x, y], with a null y where the line breaks. A lone point is drawn as a dot.
function line(points, name) {
  const steps = points.map(([x, y], index) => {
    if (y === null) return "";
    const place = `${x.toFixed(1)} ${y.toFixed(1)}`;
    return (points[index - 1]?.[1] ?? null) === null ? `M${place}h0` : `L${place}`;
  });
  return svg("path", { class: `line ${name}`, d: steps.join("") });
}

const label = (x, y, text, anchor = "end", name = null) => svg("text", { x, y, "text-anchor": anchor, class: name }, text);
const rule = (x1, y1, x2, y2) => svg("line", { x1, y1, x2, y2 });

// Returns whether there was anything to draw.
export function drawWave(node, blocks) {
  const samples = [];
  for (const { time_s: startS, rate_hz: rateHz, values } of blocks) {
    if (samples.length && startS - samples.at(-1)[0] > 2 / rateHz) samples.push([startS, null]);
    samples.push(...values.map((value, index) => [startS + index / rateHz, value]));
  }
  const endS = samples.at(-1)?.[0];
  const shown = samples.filter(([timeS]) => timeS >= endS - WAVE_S);
  const known = shown.map(([, value]) => value).filter((value) => value !== null);
  if (!known.length) {
    node.replaceChildren();
    return false;
  }
  const { width, height } = node.getBoundingClientRect();
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const x = (agoS) => (width - 4) * (1 - agoS / WAVE_S) + 2;
  const y = (value) => 6 + (height - 32) * (high > low ? (high - value) / (high - low) : 0.5);
  node.replaceChildren(
    ...[45, 30, 15].flatMap((agoS) => [rule(x(agoS), 0, x(agoS), height - 20), label(x(agoS), height - 4, `−${agoS} s`, "middle")]),
    line(shown.map(([timeS, value]) => [x(endS - timeS), value === null ? null : y(value)]), "breath"));
  return true;
}

function rateChart(values, { name, title, unit }, x, top, height) {
  const known = values.filter((value) => value !== null);
  const parts = [label(x(0), top - 8, title, "start", "title")];
  if (!known.length) return [...parts, label(x(values.length / 2), top + height / 2, "No values", "middle")];
  const low = unit * Math.floor(Math.min(...known) / unit - 0.1);
  const high = Math.max(unit * Math.ceil(Math.max(...known) / unit + 0.1), low + 2 * unit);
  const y = (value) => top + (height * (high - value)) / (high - low);
  for (const value of [low, (low + high) / 2, high]) {
    parts.push(rule(x(0), y(value), x(values.length), y(value)), label(x(0) - 8, y(value) + 4, String(value)));
  }
  return [...parts, line(values.map((value, index) => [x(index + 0.5), value === null ? null : y(value)]), name)];
}

// A lane for each word, so that the place tells it and not a colour.
function laneChart(values, words, name, x, top, laneHeight) {
  return Object.entries(words).flatMap(([key, word], lane) => {
    const y = top + (lane + 0.5) * laneHeight;
    const parts = [rule(x(0), y, x(values.length), y), label(x(0) - 8, y + 4, word)];
    for (let start = values.indexOf(key), stop; start >= 0; start = values.indexOf(key, stop)) {
      for (stop = start; values[stop] === key; stop++);
      parts.push(svg("rect", { class: name, x: x(start), y: y - 4.5, width: x(stop) - x(start), height: 9, rx: 1 }));
    }
    return parts;
  });
}

export function drawTrends(node, trends) {
  if (!trends) return node.replaceChildren();
  const { width, height } = node.getBoundingClientRect();
  const steps = trends.heart_rate.length;
  const x = (step) => 84 + ((width - 90) * step) / steps;
  const spanS = steps * trends.step_s;
  const tickS = [300, 600, 900, 1800, 3600, 7200, 14400].find((s) => spanS / s <= width / 90) ?? 21600;
  const axis = [];
  for (let timeS = Math.ceil(trends.start_s / tickS) * tickS; timeS < trends.start_s + spanS; timeS += tickS) {
    const at = x((timeS - trends.start_s) / trends.step_s);
    axis.push(rule(at, 22, at, height - 20), label(Math.min(at, width - 20), height - 4, clock(timeS), "middle"));
  }
  const { moving, ...lying } = POSTURES;
  node.replaceChildren(
    ...axis,
    ...rateChart(trends.heart_rate, { name: "heart", title: "Heart rate /min", unit: 10 }, x, 22, 58),
    ...rateChart(trends.breathing_rate, { name: "breath", title: "Breathing rate /min", unit: 2 }, x, 110, 58),
    ...laneChart(trends.sleep_stage, STAGES, "stage", x, 182, 16),
    ...laneChart(trends.posture, { ...lying, empty: "Bed empty" }, "posture", x, 240, 16));
}
