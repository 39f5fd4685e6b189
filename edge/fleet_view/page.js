// The page asks for fleet.json every two seconds, and draws the fleet, or the site that the address names.

import { Chart } from "./chart.js";
import { NONE, age, amount, amountsAlike, chance, clockOf, counted, element, percent } from "./words.js";

const POLL = 2000; // ms
const PATIENCE = 6000; // ms, for the server's answer
const FIRST_ROWS = { sites: 100, congestion: matchMedia("(max-width: 720px)").matches ? 3 : 6 };
const MORE_ROWS = 200;
const MOST_NAMED = 12;
const DOWN = ["failed", "offline", "unheard", "stale"];
const NO_SITE = {
  state: "unheard",
  problems: { unknown: "there is no such site in the list or at the broker" },
  verdict: "not judged",
  warnings: [],
  reasons: [],
  windows: [],
  messages: {},
};

const isDown = (site) => DOWN.includes(site.state);
const FILTERS = {
  all: () => true,
  down: isDown,
  congested: (site) => site.congested,
  degraded: (site) => site.state === "degraded",
  unjudged: (site) => site.verdict === "not judged",
  well: (site) => site.state === "ok" && ["clear", "no limit"].includes(site.verdict),
};
const WITHOUT_A_WINDOW = {
  "Congested": (site) => site.warnings.length && site.verdict === "congested",
  "To watch": (site) => site.verdict === "to watch",
  "Not judged": (site) => site.not_judged && site.verdict !== "no limit",
  "Without a limit": (site) => site.verdict === "no limit",
  "A limit has changed since the gate’s list": (site) => site.tomorrow_outdated,
};
// Each column's figure. Its first click puts the worst on top, and sites without the figure always come last.
const SORTS = {
  state: (site) => -site.rank,
  site: (site) => site.site,
  peak: (site) => site.peak && -Date.parse(site.peak.time),
  share: (site) => site.peak?.share,
  chance: (site) => site.peak?.chance,
  reading: (site) => site.reading_age_s,
  weather: (site) => site.weather_age_s,
  error: (site) => site.error?.share,
};

const find = (selector) => document.querySelector(selector);
const findAll = (selector) => [...document.querySelectorAll(selector)];
const chart = new Chart(find("#chart"), find("#readout"), find("#legend"));
const byName = new Intl.Collator(undefined, { numeric: true }).compare;
const chosen = { filter: "all", sort: "state", reversed: false, rows: { ...FIRST_ROWS } };
const heard = { fleet: null, tag: null, at: null, lost: false };
let opened = null; // the id of the site that is shown
let way = { scroll: 0, section: null }; // back from it

const addressed = () => new URLSearchParams(location.hash.slice(1)).get("site");
const linkTo = (site) => element("a", { href: `#${new URLSearchParams({ site })}` }, site);
const note = (text) => element("span", { class: "note" }, text);
const cell = (kind, label, ...content) => element("td", { class: kind, "data-label": label }, ...content);

function write(target, text) {
  if (target.textContent !== text) target.textContent = text; // or a screen reader would say it again
}

// Replaces only the children that differ, so that a selection lasts; the focus goes to its link's successor.
function update(parent, children) {
  const focused = parent.contains(document.activeElement) && document.activeElement.href;
  children.forEach((child, place) => {
    const old = parent.children[place];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.children.length > children.length) parent.lastElementChild.remove();
  if (focused && document.activeElement.href !== focused) focusLink(parent, focused);
}

function focusLink(parent, href) {
  [...parent.querySelectorAll("a")].find((link) => link.href === href)?.focus({ preventScroll: true });
}

function badges(site) {
  const badge = (kind, text) => element("span", { class: `badge ${kind}` }, text);
  const tone = site.congested ? "congested" : site.verdict === "not judged" ? "degraded" : "ok";
  const state = site.state === "ok" ? [] : [badge(isDown(site) ? "down" : site.state, site.state)];
  return [...state, badge(tone, site.verdict)];
}

function gauge({ share, warning }) {
  const fill = element("i", {});
  fill.style.width = `${Math.min(Math.max(share / 1.25, 0), 1) * 100}%`; // the limit's mark stands at 80%
  return element("span", { class: `gauge${warning ? " over" : ""}` }, fill);
}

const peakOf = ({ peak, unit }) => `${peak.side === "export" ? "export " : ""}${amount(peak.load, unit)}`;
const errorOf = ({ error, unit }) => (error?.share == null ? amount(error?.forecast, unit) : percent(error.share));

function siteRow(site) {
  const { peak, unit } = site;
  const [problem, ...others] = [...site.warnings, ...Object.values(site.problems)];
  const remark = problem ? `${problem}${others.length ? ` (and ${others.length} more)` : ""}` : (site.verdict === "not judged" && site.not_judged) || site.reasons[0];
  const limit = peak?.limit == null ? null : [gauge(peak), percent(peak.share), note(`of ${amount(peak.limit, unit)}`)];
  const flagged = (condition) => `number${condition ? " flagged" : ""}`;
  return element(
    "tr",
    { class: isDown(site) ? "old" : "" },
    element("th", { scope: "row" }, linkTo(site.site), site.part && note(site.part), remark && element("p", {}, remark)),
    cell("state", "", ...badges(site)),
    cell("peak", "", ...(peak ? [peakOf(site), note(clockOf(site.timezone).soon(peak.time))] : [NONE])),
    cell("share", "", ...(limit ?? [note(peak ? "no limit" : NONE)])),
    cell(flagged(peak?.warning), "Chance", chance(peak?.chance)),
    cell(flagged(["no-readings", "profile"].includes(site.fallback)), "Reading", age(site.reading_age_s)),
    cell(flagged(site.fallback === "no-weather"), "Weather", age(site.weather_age_s)),
    cell(flagged(site.error?.share > 1), "Error", errorOf(site)),
  );
}

function windowRow(window, site) {
  const booked = window.booked.some(Boolean) && `${amount(window.booked_energy, `${site.unit}h`)} is booked`;
  const remarks = [booked, isDown(site) && `the site is ${site.state}`];
  return element(
    "tr",
    {},
    element("th", { scope: "row" }, linkTo(site.site), note(window.side)),
    cell("when", "", clockOf(site.timezone).span(window.start, window.end), note(remarks.filter(Boolean).join("; "))),
    cell("number flagged", "Chance", chance(window.chance)),
    cell("number", "Over by", amount(window.peak_over, site.unit)),
    cell("number", "Energy", amount(window.energy_over, `${site.unit}h`)),
    cell("number", "To buy", amount(window.buy_peak, site.unit)),
  );
}

function sorted(sites) {
  const [figure, sign] = [SORTS[chosen.sort], chosen.reversed ? -1 : 1];
  const order = (one, other) => (typeof one === "string" ? byName(one, other) : other - one);
  return sites
    .map((site) => [figure(site), site])
    .sort(([one], [other]) => (one == null || other == null ? (one == null) - (other == null) : sign * order(one, other)))
    .map(([, site]) => site);
}

function fill(name, items, row) {
  const [most, more] = [chosen.rows[name], find(`#${name} .more`)];
  update(find(`#${name} tbody`), items.slice(0, most).map(row));
  find(`#${name} table`).hidden = !items.length;
  more.hidden = items.length <= most;
  write(more, `Show ${Math.min(items.length - most, MORE_ROWS)} more`);
}

function drawFleet() {
  const { sites, congestion, daemons } = heard.fleet;
  for (const button of findAll("#filters button")) {
    const count = sites.filter(FILTERS[button.dataset.filter]).length;
    write(button.firstChild, amount(count));
    button.classList.toggle("some", count > 0);
    button.ariaPressed = button.dataset.filter === chosen.filter;
  }
  const offline = daemons.filter(({ online }) => !online).map(({ name, sites }) => `${name} (${counted(sites, "site")})`);
  find("#offline").hidden = !offline.length;
  write(find("#offline"), `${counted(offline.length, "daemon")} offline: ${offline.join(", ")}`);

  const words = find("#search").value.toLowerCase().split(/\s+/);
  const found = sites.filter((site) => FILTERS[chosen.filter](site) && words.every((word) => site.text.includes(word)));
  fill("sites", sorted(found), siteRow);
  write(find("#sites .note"), found.length < sites.length ? `${amount(found.length)} of ${counted(sites.length, "site")}` : "");
  for (const heading of findAll("[data-sort]")) {
    const rises = ["site", "peak"].includes(chosen.sort) !== chosen.reversed;
    heading.ariaSort = heading.dataset.sort === chosen.sort ? (rises ? "ascending" : "descending") : null;
  }
  find("#sites select").value = chosen.sort;

  const byId = new Map(found.map((site) => [site.site, site]));
  const windows = congestion.filter(({ site }) => byId.has(site));
  fill("congestion", windows, (window) => windowRow(window, byId.get(window.site)));
  write(find("#congestion .note"), windowsInWords(windows, found));
  const groups = Object.entries(WITHOUT_A_WINDOW).map(([label, belongs]) => [label, found.filter(belongs)]);
  update(find("#unjudged"), groups.filter(([, some]) => some.length).map(roll));
}

function windowsInWords(windows, sites) {
  const count = (verdict) => sites.filter((site) => site.verdict === verdict).length;
  if (windows.length) return `${counted(windows.length, "window")} in the current list, the most energy over a limit first.`;
  if (!sites.length) return "No site matches.";
  const unjudged = count("not judged");
  return `${counted(count("clear"), "site")} clear${unjudged ? `, ${amount(unjudged)} not judged` : ""}.`;
}

function roll([label, sites]) {
  const links = sites.slice(0, MOST_NAMED).flatMap(({ site }, place) => [place ? ", " : "", linkTo(site)]);
  const rest = sites.length > MOST_NAMED && ` and ${amount(sites.length - MOST_NAMED)} more`;
  return element("li", {}, `${label}: `, ...links, rest);
}

function tile(label, value, remark, flagged) {
  const figure = element("dd", { class: flagged ? "flagged" : "" }, value);
  return element("div", {}, element("dt", {}, label), figure, element("dd", { class: "note" }, remark));
}

function siteTiles(site) {
  const { peak, error, unit } = site;
  const clock = clockOf(site.timezone);
  const spread = peak?.q10 != null && peak;
  const energy = site.messages.forecast?.energy_quantiles;
  const between = ({ q10, q90 }, of) => `10–90%: ${amount(q10)} to ${amount(q90, of)}`;
  const limit = peak?.limit == null ? "no limit is set" : `${peak.side} limit: ${amount(peak.limit, unit)}`;
  const errors = error?.last_week == null ? "no baseline in the first week" : `${amount(error.forecast)} against ${amount(error.last_week, unit)}`;
  return [
    tile(peak ? `Peak, ${clock.soon(peak.time)}` : "Peak", peak ? peakOf(site) : NONE, spread && between(spread, unit)),
    tile("Chance over limit", chance(peak?.chance), limit, peak?.warning),
    energy && tile("Energy ahead", amount(energy.q50, `${unit}h`), between(energy, `${unit}h`)),
    tile("Reading’s age", age(site.reading_age_s), `weather’s: ${age(site.weather_age_s)}`),
    tile("Error vs last week", errorOf(site), error && errors, error?.share > 1),
  ].filter(Boolean);
}

function purchase(window, site) {
  const [clock, start] = [clockOf(site.timezone), Date.parse(window.start)];
  const step = (Date.parse(window.end) - start) / window.buy.length;
  const facts = [
    `${chance(window.chance)} chance of passing the ${window.side} limit`,
    `expected: ${amount(window.peak_over, site.unit)} and ${amount(window.energy_over, `${site.unit}h`)} over`,
    window.booked.some(Boolean) && `needed: ${amount(window.need_energy, `${site.unit}h`)}; booked: ${amount(window.booked_energy, `${site.unit}h`)}`,
  ];
  const slots = amountsAlike(window.buy).map((power, slot) => element("span", {}, note(clock.hour(start + slot * step)), power));
  return element(
    "li",
    {},
    element("h3", {}, clock.span(window.start, window.end)),
    element("p", {}, `${facts.filter(Boolean).join("; ")}.`),
    element("p", { class: "note" }, `To stay inside it at ${percent(window.confidence)} confidence, buy in ${site.unit}:`),
    element("p", { class: "slots" }, ...slots),
  );
}

function drawSite(site) {
  const facts = [
    site.part && `Part ${site.part}`,
    site.daemon && `Daemon ${site.daemon}, version ${site.version}`,
    site.issued && `Forecast of ${clockOf(site.timezone).moment(site.issued)}`,
    site.timezone,
    site.replays && "A replay: its time follows the readings",
  ];
  write(find("#about"), facts.filter(Boolean).join(" · "));
  update(find("#badges"), badges(site));
  const problems = [
    ...site.warnings.map((warning) => ["load", warning]),
    ...Object.entries(site.problems),
    ...(site.not_judged && site.verdict !== "no limit" ? [["not judged", site.not_judged]] : []),
    ...site.reasons.map((reason) => ["forecast", reason]),
  ];
  const item = ([kind, text]) => element("li", { class: `notice${isDown(site) ? "" : " mild"}` }, element("b", {}, `${kind}: `), text);
  update(find("#problems"), problems.map(item));
  update(find("#tiles"), site.issued ? siteTiles(site) : []);
  update(find("#purchases ul"), site.windows.map((window) => purchase(window, site)));
  find("#purchases").hidden = !site.windows.length;
  find("#load").hidden = !site.messages.forecast && !site.messages.recent;
  if (find("#load").hidden) return;
  write(find("#load h2"), `Load, in ${site.unit ?? site.messages.recent.unit}`);
  chart.show(site, Date.parse(site.replays && site.issued ? site.issued : heard.fleet.time));
}

function drawAlarm() {
  const { broker, name = "", sites = [] } = heard.fleet ?? {};
  const at = (time) => new Date(time).toLocaleString("en-GB", { weekday: "short", hour: "2-digit", minute: "2-digit" });
  let alarm = "";
  if (heard.lost) alarm = `This page has lost its server${heard.at ? `, and shows the fleet as of ${at(heard.at)}` : ""}. It keeps trying.`;
  else if (broker?.trouble) alarm = `No news from the broker since ${at(broker.since)}, so all below may be out of date. (${broker.trouble})`;
  write(find("#alarm"), alarm);
  find("#alarm").hidden = !alarm;
  document.body.classList.toggle("stale", Boolean(alarm));
  write(find("#name"), name);
  write(find("#link"), alarm ? "Not live" : `Live · ${new Date(heard.at).toLocaleTimeString("en-GB")}`);
  const wanting = sites.filter((site) => !FILTERS.well(site)).length;
  document.title = `${alarm ? "(not live) " : wanting ? `(${wanting}) ` : ""}${opened ?? name} · feedercast`;
}

const get = (address) => fetch(address, { cache: "no-cache", signal: AbortSignal.timeout(PATIENCE) });

async function refreshSite() {
  const site = opened;
  const reply = await get(`sites/${encodeURIComponent(site)}.json`);
  const found = reply.status === 404 ? NO_SITE : await reply.json();
  if (site === opened) drawSite(found);
}

// Returns whether there is news.
async function refreshFleet() {
  const reply = await get("fleet.json");
  if (!reply.ok) throw new Error(reply.statusText);
  const tag = reply.headers.get("ETag");
  if (tag && tag === heard.tag) return false;
  const fleet = await reply.json();
  for (const [rank, site] of fleet.sites.entries()) {
    const words = [site.site, site.part, site.daemon, site.state, site.verdict, ...Object.values(site.problems)];
    Object.assign(site, { rank, text: words.join("\n").toLowerCase() });
  }
  Object.assign(heard, { fleet, tag });
  return true;
}

async function poll() {
  let news = false;
  try {
    news = await refreshFleet();
    Object.assign(heard, { at: Date.now(), lost: false });
  } catch {
    heard.lost = true;
  }
  setTimeout(poll, POLL);
  drawAlarm();
  if (news) await (find("main:not([hidden])") ? draw() : follow());
}

async function draw() {
  if (opened === null) drawFleet();
  else await refreshSite();
}

// Shows what the address names, and takes the focus along.
async function follow() {
  if (!heard.fleet) return;
  const before = opened;
  opened = addressed();
  if (before === null) way = { scroll: scrollY, section: document.activeElement.closest("section") };
  find("#fleet").hidden = opened !== null;
  find("#site").hidden = opened === null;
  drawAlarm();
  if (opened === null) {
    drawFleet();
    scrollTo(0, way.scroll);
    if (before !== null) focusLink(way.section ?? find("#sites"), linkTo(before).href);
    return;
  }
  write(find("#site h1"), opened);
  drawSite({ ...NO_SITE, ...heard.fleet.sites.find(({ site }) => site === opened) }); // until its messages come
  scrollTo(0, 0);
  find("#site h1").focus({ preventScroll: true });
  await refreshSite();
}

function choose(changes) {
  Object.assign(chosen, { rows: { ...FIRST_ROWS } }, changes);
  drawFleet();
}

for (const button of findAll("#filters button")) {
  const { filter } = button.dataset;
  button.addEventListener("click", () => choose({ filter: filter === chosen.filter ? "all" : filter }));
}
for (const heading of findAll("[data-sort]")) {
  const { sort } = heading.dataset;
  heading.addEventListener("click", () => choose({ sort, reversed: sort === chosen.sort && !chosen.reversed }));
  find("#sites select").append(element("option", { value: sort }, `By ${heading.textContent.toLowerCase()}`));
}
for (const name of Object.keys(FIRST_ROWS)) {
  find(`#${name} .more`).addEventListener("click", () => {
    const shown = chosen.rows[name];
    choose({ rows: { ...chosen.rows, [name]: shown + MORE_ROWS } });
    find(`#${name} tbody`).children[shown].querySelector("a").focus();
  });
  // The whole row is the link's target, unless its text is being selected.
  find(`#${name} tbody`).addEventListener("click", ({ target }) => {
    const link = target.closest("tr")?.querySelector("a");
    if (!link || target === link || !getSelection().isCollapsed) return;
    link.focus({ preventScroll: true });
    link.click();
  });
}
find("#sites select").addEventListener("change", ({ target }) => choose({ sort: target.value, reversed: false }));
find("#search").addEventListener("input", () => choose({}));
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && opened !== null) location.hash = "";
  if (event.key === "/" && opened === null && event.target !== find("#search")) {
    event.preventDefault();
    find("#search").focus();
  }
});
history.scrollRestoration = "manual";
addEventListener("hashchange", follow);
poll();
