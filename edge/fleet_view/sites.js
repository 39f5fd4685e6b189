// Draw the table of all sites: its groups, its search, its order and its rows.

import { chosen, linkTo } from "./address.js";
import { SIDES, runsOf, slotsOf } from "./chart.js";
import { bold, drawing, element, fill, find, note, path, prose, update } from "./elements.js";
import { rowInWords } from "./list.js";
import { HOUR, NONE, age, amount, chance, clockOf, counted, percent, power } from "./words.js";

const FIRST_ROWS = 50;
const DOWN = ["failed", "offline", "unheard", "stale"];

export const isDown = (site) => DOWN.includes(site.state);
export const GROUPS = {
  "all": () => true,
  "down": isDown,
  "at risk": (site) => site.congested,
  "not judged": (site) => site.verdict === "not judged",
  "degraded": (site) => site.state === "degraded",
  "well": (site) => site.state === "ok" && ["clear", "no limit"].includes(site.verdict),
};

export const badge = (state, text = state) =>
  element("span", { class: "badge", "data-tone": DOWN.includes(state) ? "down" : state }, text);

// List a site's problems and warnings, each with its kind. A sentence that another one holds is left out.
export function remarksOf(site) {
  const remarks = [
    ...site.warnings.map((text) => ["load", text]),
    ...Object.entries(site.problems),
    ...(site.verdict === "no limit" ? [] : (site.not_judged?.split("; ") ?? [])).map((text) => ["not judged", text]),
    ...site.reasons.map((text) => ["forecast", text]),
    ...(site.tomorrow_outdated ? [["gate", "a limit has changed since the gate’s list was issued"]] : []),
  ];
  return remarks.filter(([, text], place) => !remarks.slice(0, place).some(([, earlier]) => earlier.includes(text)));
}

// Draw the last day's readings, the next day's forecast, and the limit on the side of the peak.
function smallCurve({ peak, now }, curves) {
  const { slots: all, step } = slotsOf(curves);
  const slots = all.filter(({ time }) => Math.abs(time + step / 2 - now) < 24 * HOUR);
  const keys = ["reading", "load", ...(peak?.side in SIDES ? [peak.side] : [])];
  const values = slots.flatMap((slot) => keys.map((key) => slot[key])).filter(Number.isFinite);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const point = (slot, key) => `${((slot.time + step / 2 - now) / HOUR + 24).toFixed(2)},${((high - slot[key]) / (high - low || 1)).toFixed(3)}`;
  const line = (key) => runsOf(slots, key).map((run) => `M${run.map((slot) => point(slot, key)).join("L")}h0`);
  return drawing("curve", 48, 1, keys.map((key) => path(key, line(key).join(""))));
}

// A column has `words` for the search, or else `draw`. Its `figure` sorts it, the worst on top unless it `rises`.
const COLUMNS = {
  site: { heading: "Site", words: (site) => [site.site, site.part], figure: (site) => site.site, rises: true },
  state: {
    heading: "State",
    draw: (site) => [site.state !== "ok" && badge(site.state), badge(site.verdict)],
    figure: (site) => -site.rank,
  },
  load: { heading: "Load", draw: (site, { recent }) => power(recent?.readings.findLast(Number.isFinite), site.unit) },
  curve: { heading: "Last and next 24 h", draw: smallCurve },
  peak: {
    heading: "Coming peak",
    words: ({ peak, unit, timezone }) =>
      peak ? [power(peak.load, unit), `${peak.side === "export" ? "export, " : ""}${clockOf(timezone).soon(peak.time)}`] : [NONE],
    figure: ({ peak }) => peak && Date.parse(peak.time),
    rises: true,
  },
  share: {
    heading: "Of its limit",
    words: ({ peak, unit }) => [percent(peak?.share), peak?.limit != null && `of ${power(peak.limit, unit)}`],
    figure: ({ peak }) => peak?.share,
  },
  chance: { heading: "Chance", words: ({ peak }) => [chance(peak?.chance)], figure: ({ peak }) => peak?.chance, flag: ({ peak }) => peak?.warning },
  reading: {
    heading: "Reading",
    words: (site) => [age(site.reading_age_s)],
    figure: (site) => site.reading_age_s,
    flag: (site) => ["no-readings", "profile"].includes(site.fallback),
  },
  weather: {
    heading: "Weather",
    words: (site) => [age(site.weather_age_s)],
    figure: (site) => site.weather_age_s,
    flag: (site) => site.fallback === "no-weather",
  },
  error: { heading: "Error", words: ({ error }) => [percent(error?.share)], figure: ({ error }) => error?.share, flag: ({ error }) => error?.share > 1 },
};
const SORTS = new Map(Object.entries(COLUMNS).filter(([, column]) => column.figure));
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

function wordsOf(site) {
  const groups = Object.keys(GROUPS).filter((name) => name !== "all" && GROUPS[name](site));
  const cells = Object.values(COLUMNS).flatMap((column) => column.words?.(site) ?? []);
  const windows = site.windows.flatMap(rowInWords);
  return [...groups, site.state, site.verdict, site.daemon, ...cells, ...remarksOf(site).flat(), ...windows];
}

// Pick the chosen group's sites that show every word of the search, in their rows or in the congestion list's.
export function matchingSites(sites, list) {
  const group = sites.filter(Object.hasOwn(GROUPS, chosen.show) ? GROUPS[chosen.show] : GROUPS.all);
  if (!chosen.find.trim()) return group;
  const plain = (words) => words.filter(Boolean).join("\n").toLowerCase().replaceAll("`", "");
  const [wanted, listed] = [plain([chosen.find]).split(/\s+/), new Map()];
  for (const row of list?.rows ?? []) listed.set(row.site, `${listed.get(row.site) ?? ""}\n${(row.text ??= plain(rowInWords(row)))}`);
  return group.filter((site) => {
    site.text ??= plain(wordsOf(site));
    return wanted.every((word) => site.text.includes(word) || listed.get(site.site)?.includes(word));
  });
}

// Sites without the figure always come last.
function sorted(sites, figure, rising) {
  const order = (one, other) => (rising ? 1 : -1) * (typeof one === "string" ? byName(one, other) : one - other);
  return sites
    .map((site) => [figure(site), site])
    .sort(([one], [other]) => (one == null || other == null ? (one == null) - (other == null) : order(one, other)))
    .map(([, site]) => site);
}

function siteRows(site, curves) {
  const cells = Object.entries(COLUMNS).map(([name, { heading, words, draw, flag }]) => {
    const [text, remark] = words?.(site) ?? [];
    const attributes = { class: `of-${name}${flag?.(site) ? " flagged" : ""}`, "data-label": heading };
    if (name === "site") return element("th", { ...attributes, scope: "row" }, linkTo(text), remark && note(remark));
    return element("td", attributes, draw ? draw(site, curves) : [text, remark && note(remark)]);
  });
  const remarks = remarksOf(site).map(([kind, text]) => element("p", { class: "note" }, bold(`${kind}: `), prose(text)));
  return element(
    "tbody",
    { "data-key": site.site, class: isDown(site) ? "old" : "" },
    element("tr", {}, cells),
    remarks.length > 0 && element("tr", { class: "remarks" }, element("td", { colspan: cells.length }, remarks)),
  );
}

export function drawGroups(sites) {
  const buttons = Object.entries(GROUPS).map(([name, belongs]) => {
    const count = sites.filter(belongs).length;
    const attributes = { "data-show": name, "data-tone": count ? name : null, "aria-pressed": name === chosen.show };
    return element("button", attributes, element("strong", {}, amount(count)), ` ${name !== "all" ? name : count === 1 ? "site" : "sites"}`);
  });
  update(find("#groups"), buttons);
}

export function drawSites(sites, total, curvesOf) {
  const sort = SORTS.has(chosen.sort) ? chosen.sort : "state";
  const rising = Boolean(SORTS.get(sort).rises) !== Boolean(chosen.reversed);
  const headings = Object.entries(COLUMNS).map(([name, { heading, figure }]) => {
    const attributes = { class: `of-${name}`, "aria-sort": name === sort ? (rising ? "ascending" : "descending") : null };
    return element("th", attributes, figure ? element("button", { "data-sort": name }, heading) : heading);
  });
  const head = element("thead", { "data-key": "" }, element("tr", {}, headings));
  const rows = [head, ...sorted(sites, SORTS.get(sort).figure, rising)];
  fill(find("#sites"), rows, 1 + FIRST_ROWS, (row) => (row === head ? head : siteRows(row, curvesOf(row.site))));
  update(find("#sites .summary"), sites.length < total && `${amount(sites.length)} of ${counted(total, "site")}`);
  update(find("#sort"), [...SORTS].map(([value, { heading }]) => element("option", { value }, `By ${heading.toLowerCase()}`)));
  find("#sort").value = sort;
  find("#reverse").ariaPressed = Boolean(chosen.reversed);
}
