// Draw one site's page: its verdict and problems, its figures, its charts, what to buy, and its events.

import { addressWith, chosen } from "./address.js";
import { Chart, HEAT, LOAD, slotsOf } from "./chart.js";
import { bold, element, find, note, prose, update } from "./elements.js";
import { badge, isDown, remarksOf } from "./sites.js";
import { NONE, age, amount, amountsAlike, chance, clockOf, percent } from "./words.js";

const [loadChart, heatChart] = [new Chart(find("#load"), LOAD), new Chart(find("#heat"), HEAT)];

function tile(label, value, remark, flagged) {
  const figure = element("dd", { class: flagged ? "flagged" : "" }, value);
  return element("div", {}, element("dt", {}, label), figure, element("dd", { class: "note" }, remark));
}

function tiles(site, { forecast, recent }, clock) {
  const { peak, error, unit, headroom } = site;
  const between = ({ q10, q90 }, of) => q10 != null && `10–90%: ${amount(q10)} to ${amount(q90, of)}`;
  const { energy_quantiles: energy, verdict: { heat, confidence } = {} } = forecast ?? {};
  const ofOrigin = forecast?.origin && `at ${clock.hour(forecast.origin)}`; // which is not now, if the site is down
  const room = ([side, load]) => tile(`Headroom ${ofOrigin}`, amount(load, unit), `of ${side}, at ${percent(confidence)} confidence`, load < 0);
  const limit = peak?.limit == null ? "no limit is set" : `${peak.side} limit: ${amount(peak.limit, unit)}`;
  const errors = error?.last_week == null ? "no baseline in the first week" : `${amount(error.forecast)} against ${amount(error.last_week, unit)}`;
  return [
    tile("Load", amount(recent?.readings?.findLast(Number.isFinite), unit), `age: ${age(site.reading_age_s)}; weather’s: ${age(site.weather_age_s)}`),
    peak && tile(`${peak.side === "export" ? "Export peak" : "Peak"}, ${clock.soon(peak.time)}`, amount(peak.load, unit), between(peak, unit)),
    tile("Chance over limit", chance(peak?.chance), limit, peak?.warning),
    ...Object.entries(headroom ?? {}).map(room),
    heat && tile(`Hot spot ${ofOrigin}`, amount(heat.hot_spot, "°C"), `limit: ${amount(heat.hot_spot_limit, "°C")}`, heat.hot_spot > heat.hot_spot_limit),
    energy && tile("Energy ahead", amount(energy.q50, `${unit}h`), between(energy, `${unit}h`)),
    tile("Error vs last week", error?.share == null ? amount(error?.forecast, unit) : percent(error.share), error && errors, error?.share > 1),
  ];
}

// Show each day's highest hot spot, the life that is used, and what the config leaves to be assumed.
function heatInWords({ heat, verdict }, clock) {
  const days = verdict.days.filter((day) => day.heat).map(({ day, heat: { q10, q50, q90, chance: over, ageing_hours } }) => [
    bold(`${clockOf("UTC").day(day)}: `),
    `up to ${amount(q50, "°C")} (10–90%: ${amount(q10)} to ${amount(q90)}), ${chance(over)} chance over its limit, ${amount(ageing_hours, "h")} of life`,
  ]);
  const assumed = heat.assumed.map((key) => `${key} = ${heat.transformer[key]}`).join(", ");
  const life = `${amount(verdict.heat.aged_hours, "h")} of the insulation’s life used since ${new Date(clock.wall(verdict.heat.aged_since)).toISOString().slice(0, 10)}.`;
  return [...days, note(life, assumed && ` Assumed: ${assumed}.`)].map((line) => element("li", {}, line));
}

function purchase(window, clock) {
  const [start, unit] = [Date.parse(window.start), window.unit];
  const facts = [
    `${chance(window.chance)} chance of passing the ${window.side} limit${window.cause === "heat" ? " that the transformer’s heat sets" : ""}`,
    `expected: ${amount(window.peak_over, unit)} and ${amount(window.energy_over, `${unit}h`)} over`,
    window.booked.some(Boolean) && `needed: ${amount(window.need_energy, `${unit}h`)}; booked: ${amount(window.booked_energy, `${unit}h`)}`,
  ];
  const slots = amountsAlike(window.buy).map((power, slot) => element("span", {}, note(clock.hour(start + slot * window.step_minutes * 60000)), power));
  return element(
    "li",
    {},
    element("h3", {}, clock.span(window.start, window.end)),
    element("p", {}, `${facts.filter(Boolean).join("; ")}.`),
    element("p", { class: "note" }, `To stay inside it at ${percent(window.confidence)} confidence, buy in ${unit}:`),
    element("p", { class: "slots" }, slots),
  );
}

// List the events that were announced, and the steps of the load that were not. One without an `end` still lasts.
function changesOf({ events = [], steps = [] }, unit) {
  const step = ({ change }) => `Step, ${change > 0 ? "+" : ""}${amount(change, unit)}`;
  return [
    ...events.map((event) => ({ name: event.fed_from ? `${event.name} (fed from ${event.fed_from})` : event.name, start: event.from, end: event.to })),
    ...steps.map((each) => ({ name: step(each), start: each.time, end: each.until })),
  ].sort((one, other) => Date.parse(one.start) - Date.parse(other.start));
}

// `row` is the site's row of the fleet, which serves until its `detail` has come.
export function drawSite(row, detail) {
  find("#site .back").href = addressWith({ site: "" });
  update(find("#site h1"), chosen.site);
  find("#known").hidden = !row;
  update(find("#unknown"), !row && "There is no such site in the list or at the broker.");
  if (!row) return;

  const [site, clock] = [{ ...row, ...detail }, clockOf(row.timezone)];
  const messages = site.messages ?? {};
  const facts = [
    site.part && `Part ${site.part}`,
    site.daemon && `Daemon ${site.daemon}, version ${site.version}`,
    site.issued && `Forecast of ${clock.moment(site.issued)}`,
    site.timezone,
    site.replays && "A replay: its time follows the readings",
  ];
  update(find("#about"), facts.filter(Boolean).join(" · "));
  const days = Object.entries(site.days).map(([day, state]) => badge(state, `${clockOf("UTC").day(day)}: ${state}`));
  update(find("#badges"), site.state !== "ok" && badge(site.state), days.length ? days : badge(site.verdict));
  const problem = ([kind, text]) =>
    element("li", { class: "notice", "data-tone": isDown(site) ? "down" : "degraded" }, bold(`${kind}: `), prose(text));
  update(find("#problems"), remarksOf(site).map(problem));
  update(find("#tiles"), site.issued && tiles(site, messages, clock));
  update(find("#purchases ul"), site.windows.map((window) => purchase(window, clock)));
  find("#purchases").hidden = !site.windows.length;

  const unit = site.unit ?? messages.recent?.unit;
  const changes = changesOf(messages.status ?? {}, unit);
  const when = ({ start, end }) => (end ? clock.span(start, end) : `since ${clock.moment(start)}`);
  update(find("#changes ul"), changes.map((change) => element("li", {}, bold(change.name), " ", note(when(change)))));
  find("#changes").hidden = !changes.length;

  update(find("#load h2"), `Load, in ${unit ?? NONE}`);
  const charted = { ...site, ...slotsOf(messages, site.window_curves), changes, clock };
  if (site.not_judged && !site.headroom) for (const slot of charted.slots) slot.importRoom = slot.exportRoom = null;
  loadChart.show({ ...charted, unit });
  heatChart.show({ ...charted, unit: "°C" });
  update(find("#heat ul"), messages.forecast?.heat && heatInWords(messages.forecast, clock));
}
