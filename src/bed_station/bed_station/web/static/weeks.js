// Weeks at a glance: a small chart for each measure, against the person's own usual range.

import { html, icon, quiet, svg } from "./dom.js";
import { day, noon } from "./words.js";

const HEIGHT = 72;
const MARGIN = 8;

function chart({ title, unit, decimals, values, usual, unusual }, dates) {
  const figure = (value) => value.toFixed(decimals);
  const known = [...values.filter((value) => value !== null), ...(usual ? [usual.low, usual.high] : [])];
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const x = (night) => `${(100 * (night + 0.5)) / values.length}%`;
  const y = (value) => MARGIN + (HEIGHT - 2 * MARGIN) * (high > low ? (high - value) / (high - low) : 0.5);
  const marks = values.map((value, night) => value !== null && [
    (values[night + 1] ?? null) !== null && svg("line", { x1: x(night), y1: y(value), x2: x(night + 1), y2: y(values[night + 1]) }),
    svg("circle", { class: unusual[night] && "unusual", cx: x(night), cy: y(value), r: unusual[night] ? 4.5 : 2 },
      svg("title", {}, `${day(noon(dates[night]))}: ${figure(value)}`)),
  ]);
  const latest = values.findLastIndex((value) => value !== null);
  return html("figure", { class: "measure" },
    html("figcaption", {},
      html("span", {}, title),
      html("b", { class: unusual[latest] && "unusual" }, latest < 0 ? "–" : `${figure(values[latest])} ${unit}`)),
    html("p", { class: "ends quiet" },
      html("span", {}, usual ? `Usually ${[...new Set([usual.low, usual.high].map(figure))].join(" to ")}` : "No usual range yet"),
      latest >= 0 && html("span", {}, day(noon(dates[latest])))),
    svg("svg", { height: HEIGHT, role: "img", "aria-label": `${title}, night by night` },
      usual && svg("rect", { x: 0, width: "100%", y: y(usual.high) - 1, height: y(usual.low) - y(usual.high) + 2 }), marks));
}

export function weeks({ dates, measures, notices, simulated }) {
  if (measures.every(({ values }) => values.every((value) => value === null))) return quiet("No whole nights so far.");
  const span = `A dot a night, from ${day(noon(dates[0]))} to ${day(noon(dates.at(-1)))}.`;
  return [
    notices.map(({ text }) => html("p", { class: "banner notice" }, icon("medium"), html("span", {}, text))),
    html("div", { class: "measures" }, measures.map((measure) => chart(measure, dates))),
    quiet(`${span} The band is the usual range, and a ring marks an unusual night.${simulated ? " These nights are simulated." : ""}`),
  ];
}
