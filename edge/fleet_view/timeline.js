// The timeline gives each site at risk a row, with today and tomorrow across, on the site's own clock.
// The verdict chooses the sites and gives their windows. The shades only show the forecast beside the limit.

import { linkTo, linksTo } from "./address.js";
import { SIDES, slotsOf } from "./chart.js";
import { bold, drawing, element, fill, find, path, update } from "./elements.js";
import { HOUR, chance, clockOf, counted } from "./words.js";

const DAY = 24 * HOUR;
const FIRST_ROWS = matchMedia("(max-width: 720px)").matches ? 8 : 14;
const SHADES = [0.7, 0.8, 0.9, 1]; // the shares of the limit above which the next shade begins, as in the legend

// Return the shade of a slot, on the side that is nearer to its limit.
function shadeOf(slot) {
  const limited = Object.entries(SIDES).filter(([side]) => slot[side] != null);
  return SHADES.filter((share) => limited.some(([side, sign]) => sign * slot.load > share * sign * slot[side])).length;
}

const byStart = ({ windows }) => [...windows].sort((one, other) => Date.parse(one.start) - Date.parse(other.start));
const midnightOf = (site) => Math.floor(clockOf(site.timezone).wall(site.now) / DAY) * DAY;

function strip(site, curves) {
  const [clock, midnight] = [clockOf(site.timezone), midnightOf(site)];
  const x = (time) => (clock.wall(time) - midnight) / HOUR;
  const box = (from, to) => `M${from},0H${to}V1H${from}Z`;
  const shades = [...SHADES, null].map(() => "");
  const parts = [curves.forecast, ...(curves.windows ?? [])].map((forecast) => slotsOf({ forecast }));
  const ends = parts[0].slots.at(-1)?.time ?? 0;
  for (const [place, { slots, step }] of parts.entries()) {
    for (const slot of slots.filter(({ time }) => (!place || time > ends) && time < site.now + 2 * DAY)) {
      const from = x(slot.time);
      shades[shadeOf(slot)] += box(from, from + step / HOUR);
    }
  }
  const windows = site.windows.map(({ start, end }) => box(x(start), x(end)));
  const layers = [
    shades.map((d, shade) => path(`shade-${shade}`, d)),
    path("past", box(0, x(site.now))),
    path("hours", [6, 12, 18, 24, 30, 36, 42].map((hour) => `M${hour},0V1`).join("")),
    path("outline", windows.join("")),
    path("present", `M${x(site.now)},0V1`),
  ];
  return drawing("strip", 48, 1, ...layers);
}

function row(site, curves) {
  const [clock, [first, ...later]] = [clockOf(site.timezone), byStart(site)];
  const soonest = first && [`${clock.span(first.start, first.end, clock.weekday)}${later.length ? ` +${later.length}` : ""} `, bold(chance(first.chance))];
  const words = element("span", { class: "when" }, site.overloaded ? bold("over its limit now") : (soonest ?? site.verdict));
  const name = element("span", { class: "name" }, site.site, site.state !== "ok" && element("small", {}, ` ${site.state}`));
  return linkTo(site.site, name, strip(site, curves), words);
}

export function drawTimeline(sites, total, curvesOf) {
  const firstTrouble = (site) => (site.overloaded ? 0 : Math.min(...site.windows.map(({ start }) => Date.parse(start)), Number.MAX_VALUE));
  const atRisk = sites.filter((site) => site.congested).sort((one, other) => firstTrouble(one) - firstTrouble(other));
  fill(find("#timeline"), atRisk, FIRST_ROWS, (site) => row(site, curvesOf(site.site)));
  for (const part of [".axis", ".legend"]) find(`#timeline ${part}`).hidden = !atRisk.length;

  const midnights = [...new Set(atRisk.map(midnightOf))];
  const date = (days) => midnights.length === 1 && `, ${clockOf("UTC").day(midnights[0] + days * DAY)}`;
  update(find("#timeline .days"), ["Today", "Tomorrow"].map((name, days) => element("span", {}, name, element("span", {}, date(days)))));

  const unjudged = sites.filter((site) => site.verdict === "not judged").map(({ site }) => site);
  const among = `${sites.length < total ? "matching " : ""}site`;
  const calm = `No ${among}${unjudged.length ? " that could be judged" : ""} is at risk.`;
  update(find("#timeline .summary"), atRisk.length ? `${counted(atRisk.length, among)}, the soonest first.` : calm);
  update(find("#unjudged"), unjudged.length > 0 && [bold("Not judged: "), linksTo(unjudged)]);
}
