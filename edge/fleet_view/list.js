// Show one day's congestion list, its total and its download. The server makes the rows; the page only leaves some out.

import { chosen, linkTo, linksTo } from "./address.js";
import { element, fill, find, note, prose, update } from "./elements.js";
import { amount, chance, clockOf, counted, energy, inFleetUnit, power } from "./words.js";

const FIRST_ROWS = 10;
const NAMES = { current: "The current list", gate: "The list as issued at the gate" };

const dateOf = (day) => clockOf("UTC").day(day);
let shown = null; // the list, with only the rows that match

// List the days to choose from, as `--day` names them. A replay has no today, and answers only for its own dates.
function daysOf(sites) {
  const further = new Set(sites.flatMap(({ days, replays }) => Object.keys(days).slice(replays ? 0 : 2)));
  const live = sites.some((site) => site.replays) && sites.every((site) => site.replays) ? [] : [["today", "Today"], ["tomorrow", "Tomorrow"]];
  return new Map([...live, ...[...further].sort().map((day) => [day, dateOf(day)]), ["all", "All coming days"]]);
}

export function question(sites) {
  const days = daysOf(sites);
  return { day: [chosen.day, "tomorrow", "all"].find((day) => days.has(day)), list: chosen.list === "gate" ? "gate" : "current" };
}

const sideOf = ({ side, cause }) => (cause === "heat" ? `${side}, heat` : side);
const FIGURES = [
  ["Chance", (row) => chance(row.chance), "flagged"],
  ["Over by", (row) => power(row.peak_over, row.unit)],
  ["Energy over", (row) => energy(row.energy_over, row.unit), "wide-only"],
  ["Buy up to", (row) => power(row.buy_peak, row.unit)],
  ["Buy in all", (row) => energy(row.buy_energy, row.unit)],
];
const remarkOf = (row) => [row.booked_energy && `${energy(row.booked_energy, row.unit)} is booked`, row.note].filter(Boolean).join("; ");
const spanOf = (row) => clockOf(row.timezone).span(row.start, row.end);

export const rowInWords = (row) => (row.start ? [remarkOf(row), sideOf(row), spanOf(row), ...FIGURES.map(([, text]) => text(row))] : [row.note]);

function windowRow(row, place, rows) {
  const remark = remarkOf(row);
  const earlier = rows.slice(0, place).filter(({ site }) => site === row.site).length;
  return element(
    "tr",
    { "data-key": `${earlier} ${row.site}` },
    element("th", { scope: "row" }, linkTo(row.site), note(sideOf(row)), remark && element("p", { class: "note" }, prose(remark))),
    element("td", { class: "when" }, spanOf(row)),
    FIGURES.map(([label, text, kind = ""]) => element("td", { class: `number ${kind}`, "data-label": label }, text(row))),
  );
}

// Relief of import and of export are different things to buy, and kVAh are no kWh.
function totals(windows) {
  const sums = new Map();
  for (const { buy_energy, unit, side } of windows) {
    const [size, fleetUnit] = inFleetUnit(buy_energy, unit);
    const what = `${fleetUnit}h of ${side}`;
    sums.set(what, (sums.get(what) ?? 0) + size);
  }
  return [...sums].map(([what, sum]) => amount(sum, what)).join(", ");
}

// The sites that have no window share a line where they share the reason.
function reasons(rows) {
  const sites = new Map(rows.map((row) => [row.note, []]));
  for (const row of rows) sites.get(row.note).push(row.site);
  return [...sites];
}

// `list` is null until it has come. `refusal` says why it may be out of date, if it may.
export function drawList(list, sites, matching, refusal) {
  const { day, list: kind } = question(sites);
  update(find("#day"), [...daysOf(sites)].map(([value, name]) => element("option", { value, "data-key": value }, name)));
  find("#day").value = day;
  find("#list").value = kind;

  shown = list && { ...list, rows: list.rows.filter(({ site }) => matching.has(site)), partly: matching.size < sites.length };
  const windows = shown?.rows.filter((row) => row.start) ?? [];
  fill(find("#windows"), windows, FIRST_ROWS, windowRow);
  find("#windows").hidden = !windows.length;
  const reason = ([text, names]) => element("li", { "data-key": text }, linksTo(names), " ", note(prose(text)));
  fill(find("#reasons"), reasons(shown?.rows.filter((row) => !row.start) ?? []), FIRST_ROWS, reason);

  update(find("#total"), windows.length > 0 && ["To buy: ", element("strong", {}, totals(windows))]);
  update(find("#congestion .summary"), shown ? summary(shown, windows, matching) : "Waiting for the list.");
  update(find("#refusal"), refusal && `There is no download while ${refusal}: a file cannot show that it is out of date.`);
  find("#download").ariaDisabled = Boolean(refusal || !shown);
}

function summary({ list, from, to, clear, partly }, windows, matching) {
  const days = from ? `, for ${[...new Set([from, to])].map(dateOf).join(" to ")}` : "";
  const counts = `${counted(windows.length, "window")}, and ${counted(clear.filter((site) => matching.has(site)).length, "site")} clear`;
  return `${NAMES[list]}${days}${partly ? ", of the matching sites only" : ""}: ${counts}.`;
}

find("#download").addEventListener("click", ({ currentTarget }) => {
  if (currentTarget.ariaDisabled === "true") return;
  const { list, from, to, csv, rows, partly } = shown;
  const name = ["congestion", ...new Set([from, to]), list, partly && "part"].filter(Boolean).join("_");
  const href = URL.createObjectURL(new Blob([csv, ...rows.map((row) => row.csv)], { type: "text/csv" }));
  element("a", { href, download: `${name}.csv` }).click();
});
