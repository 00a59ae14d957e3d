// Tables of nights. The station words each figure, so that a list and its report agree.

import { html, table } from "./dom.js";

const FIGURES = { in_bed: "In bed", sleep: "Sleep", efficiency: "Efficiency", sqi: "Quality", exits: "Exits", turns: "Turns" };

export const FIGURE_HEADINGS = Object.values(FIGURES);
export const figures = (night) => Object.keys(FIGURES).map((name) => night && html("span", { class: "number" }, night.words[name]));
export const caveats = (night) => [night.unfinished && "Not finished", night.words.missing].filter(Boolean);
// The report takes the page's colours from the end of its address.
const inTheme = ({ target }) => (target.hash = document.documentElement.dataset.theme);
export const reportLink = (href) => html("a", { class: "button", target: "_blank", href, click: inTheme }, "Report");

// `owner` is the path of the bed or the resident whose nights these are.
export function nightsTable(owner, nights) {
  const rows = nights.map((night) => [
    [night.words.night, caveats(night).map((words) => html("small", { class: "caveat" }, words))],
    ...figures(night),
    reportLink(`${owner}/nights/${night.night}/report.html`),
  ]);
  return table(["Night", ...FIGURE_HEADINGS, ""], rows, "No nights so far.");
}
