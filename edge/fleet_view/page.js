// The page asks its server for news every two seconds, and draws the fleet, or the site that the address names.

import { addressWith, chosen, readAddress } from "./address.js";
import { find, update } from "./elements.js";
import { drawList, question } from "./list.js";
import { drawSite } from "./site.js";
import { GROUPS, drawGroups, drawSites, matchingSites } from "./sites.js";
import { drawTimeline } from "./timeline.js";
import { chooseUnits, counted } from "./words.js";

const POLL = 2000; // ms
const PATIENCE = 10000; // ms, for the server's answer
const CURVES_AT_ONCE = 50; // so that a proxy does not find the address too long

// Each of these returns the address of a document, or nothing if the page does not show it now.
const WANTED = {
  fleet: () => "fleet.json",
  list: () => !chosen.site && `list.json?${new URLSearchParams(question(known("fleet").sites))}`,
  site: () => chosen.site && `sites/${encodeURIComponent(chosen.site)}.json`,
};
const heard = {}; // by the same names: its address, its tag and its data
const curves = new Map(); // by site: its curves, and the fleet's tag when they were asked for
const drawn = new Set(); // the sites whose curves are on the page
const link = { at: null, lost: false };
let wayBack = { scroll: 0, focus: null }; // from a site to the fleet

const known = (name) => (heard[name]?.address === WANTED[name]() ? heard[name].data : null);

async function get(address) {
  const reply = await fetch(address, { cache: "no-cache", signal: AbortSignal.timeout(PATIENCE) });
  if (!reply.ok) throw new Error(reply.statusText);
  if (address === WANTED.fleet()) Object.assign(link, { at: Date.now(), lost: false });
  return reply;
}

// Returns whether there is news.
async function hear(name) {
  const address = WANTED[name]();
  if (!address || (name === "site" && !known("fleet").sites.some(({ site }) => site === chosen.site))) return false;
  const reply = await get(address);
  const tag = reply.headers.get("ETag");
  if (tag && known(name) && tag === heard[name].tag) return false;
  const data = await reply.json();
  if (address !== WANTED[name]()) return false; // the reader has moved on
  heard[name] = { address, tag, data };
  if (name === "fleet") prepare(data);
  return true;
}

async function hearAll(names) {
  let news = false;
  for (const name of names) news = (await hear(name)) || news;
  return news;
}

function prepare({ sites, time }) {
  chooseUnits(sites.map(({ unit }) => unit).filter(Boolean));
  for (const [rank, site] of sites.entries()) Object.assign(site, { rank, now: Date.parse((site.replays && site.issued) || time) });
}

async function hearCurves() {
  const { tag } = heard.fleet;
  const lacking = [...drawn].filter((site) => curves.get(site)?.tag !== tag);
  for (let first = 0; first < lacking.length; first += CURVES_AT_ONCE) {
    const some = lacking.slice(first, first + CURVES_AT_ONCE);
    const reply = await get(`curves.json?${new URLSearchParams(some.map((site) => ["site", site]))}`);
    const found = new Map(Object.entries(await reply.json()));
    for (const site of some) curves.set(site, { ...found.get(site), tag });
  }
  return lacking.length > 0;
}

// Draw whatever that brings: news, or the loss of the server.
async function drawAfter(asking) {
  const wasLost = link.lost;
  const news = await asking.catch(() => (link.lost = true));
  drawAlarm();
  if (news || link.lost !== wasLost) draw();
}

// Ask for those documents, and then for the curves of the rows in view.
async function refresh(...names) {
  await drawAfter(hearAll(names));
  if (!link.lost) await drawAfter(hearCurves());
}

function poll() {
  refresh("fleet", "list", "site").finally(() => setTimeout(poll, POLL));
}

function draw() {
  const fleet = known("fleet");
  if (!fleet) return;
  find("#fleet").hidden = Boolean(chosen.site);
  find("#site").hidden = !chosen.site;
  drawn.clear();
  if (chosen.site) drawSite(fleet.sites.find(({ site }) => site === chosen.site), known("site"));
  else drawFleet(fleet);
}

function drawFleet({ sites, daemons, broker }) {
  const curvesOf = (site) => drawn.add(site) && (curves.get(site) ?? {});
  const offline = daemons.filter(({ online }) => !online).map(({ name, sites }) => `${name} (${counted(sites, "site")})`);
  const matching = matchingSites(sites, known("list"));
  const refusal = link.lost ? "the server is lost" : broker.trouble && "the broker is not heard";
  drawGroups(sites);
  update(find("#offline"), offline.length > 0 && `${counted(offline.length, "daemon")} offline: ${offline.join(", ")}`);
  update(find("#nothing"), !matching.length && (sites.length ? "No site matches." : "There is no site in the list or at the broker."));
  find("#found").hidden = !matching.length;
  drawTimeline(matching, sites.length, curvesOf);
  drawList(known("list"), sites, new Set(matching.map(({ site }) => site)), refusal);
  drawSites(matching, sites.length, curvesOf);
}

function drawAlarm() {
  const { broker, name = "", sites = [] } = known("fleet") ?? {};
  const at = (time) => new Date(time).toLocaleString("en-GB", { weekday: "short", hour: "2-digit", minute: "2-digit" });
  let alarm = "";
  if (link.lost) alarm = `This page has lost its server${link.at ? `, and shows the fleet as of ${at(link.at)}` : ""}. It keeps trying.`;
  else if (broker?.trouble) alarm = `No news from the broker since ${at(broker.since)}, so all below may be out of date. (${broker.trouble})`;
  update(find("#alarm"), alarm);
  document.body.classList.toggle("stale", Boolean(alarm));
  update(find("#name"), name);
  update(find("#link"), alarm ? "Not live" : `Live · ${new Date(link.at).toLocaleTimeString("en-GB")}`);
  const wanting = sites.filter((site) => !GROUPS.well(site)).length;
  document.title = `${alarm ? "(not live) " : wanting ? `(${wanting}) ` : ""}${chosen.site || name} · feedercast`;
}

function show() {
  if (!known("fleet")) return;
  draw();
  refresh("list", "site");
}

// The address has changed. The focus goes to a site's heading, and afterwards back to the link that led there.
function follow() {
  const before = chosen.site;
  readAddress();
  find("#search").value = chosen.find;
  if (!before) wayBack = { scroll: scrollY, focus: document.activeElement };
  heard.site = null;
  show();
  scrollTo(0, chosen.site ? 0 : wayBack.scroll);
  (chosen.site ? find("#site h1") : wayBack.focus)?.focus({ preventScroll: true });
}

function choose(changes) {
  history.replaceState(null, "", addressWith(changes));
  readAddress();
  show();
}

function showMore(section) {
  const rows = section.querySelector(".rows").children;
  const shown = rows.length;
  section.dataset.more = Number(section.dataset.more ?? 0) + 1;
  show();
  (rows[shown].querySelector("a") ?? rows[shown]).focus();
}

find("#fleet").addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  const { show: group, sort } = button?.dataset ?? {};
  if (group) choose({ show: group === chosen.show ? "all" : group });
  if (sort) choose({ sort, reversed: sort === chosen.sort && !chosen.reversed ? "yes" : "" });
  if (button?.id === "reverse") choose({ reversed: chosen.reversed ? "" : "yes" });
  if (button?.matches(".more")) showMore(button.parentNode);
  // The whole row leads to its site, unless its text is being selected.
  const row = !target.closest("a") && getSelection().isCollapsed && target.closest("#windows tbody tr, #sites tbody");
  if (!row) return;
  row.querySelector("a").focus({ preventScroll: true });
  row.querySelector("a").click();
});
find("#search").addEventListener("input", ({ target }) => choose({ find: target.value }));
find("#sort").addEventListener("change", ({ target }) => choose({ sort: target.value, reversed: "" }));
for (const name of ["day", "list"]) find(`#${name}`).addEventListener("change", ({ target }) => choose({ [name]: target.value }));
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && chosen.site) location.hash = addressWith({ site: "" });
  if (event.key === "/" && !chosen.site && event.target !== find("#search")) {
    event.preventDefault();
    find("#search").focus();
  }
});
history.scrollRestoration = "manual";
addEventListener("hashchange", follow);
follow();
poll();
