// The night reports for the handover: last night for each bed, with those who need attention first.

import { byId, html, icon, link, table } from "./dom.js";
import { FIGURE_HEADINGS, caveats, figures, reportLink } from "./nights.js";
import { panel } from "./poll.js";
import { moment } from "./words.js";

export const whose = ({ bed, label, resident }) => [
  resident && link(`#/resident/${resident.id}`, resident.name),
  html("a", { href: `#/bed/${bed}`, class: resident && "quiet" }, label),
];

function row(entry, lastNight) {
  const { night, attention, level } = entry;
  const said = (words) => attention.some((text) => text.includes(words));
  const remarks = [
    entry.away && "Away",
    night && night.night !== lastNight.night && night.words.night,
    ...(night ? caveats(night) : [!said("No data") && "No data last night"]),
  ].filter((words) => words && !said(words));
  return [
    [
      html("div", { class: "whose" }, whose(entry)),
      html("div", { class: "remarks" },
        attention.length > 0 && html("p", { class: level }, icon(level), html("span", {}, attention.join(" "))),
        remarks.length > 0 && html("small", { class: "caveat" }, remarks.join(" · "))),
    ],
    ...figures(night),
    entry.report_url && reportLink(entry.report_url),
  ];
}

function sheet({ time_s: nowS, rows }) {
  const [lastNight] = rows.map(({ night }) => night).filter(Boolean).sort((a, b) => b.night.localeCompare(a.night));
  const needy = rows.filter(({ attention }) => attention.length).length;
  const facts = [lastNight?.words.night, `${needy} of ${rows.length} need attention`, `as of ${moment(nowS)}`, !byId("simulated").hidden && "simulated data"];
  return [
    html("p", { class: "quiet" }, facts.filter(Boolean).join(" · ")),
    table(["Who, and what needs attention", ...FIGURE_HEADINGS, ""], rows.map((entry) => row(entry, lastNight)), "No beds."),
  ];
}

panel("reports-table", 10000, () => "/api/handover", sheet);
byId("print").addEventListener("click", () => print());
