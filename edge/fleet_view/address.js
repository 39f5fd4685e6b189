// What the reader has chosen is kept in the address, so it outlasts a reload and can be sent to a colleague.

import { element } from "./elements.js";

const DEFAULTS = { site: "", find: "", show: "all", sort: "state", reversed: "", day: "", list: "current" };

export const chosen = {};

export function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  for (const [key, value] of Object.entries(DEFAULTS)) chosen[key] = given.get(key) ?? value;
}

export function addressWith(changes) {
  return `#${new URLSearchParams(Object.entries({ ...chosen, ...changes }).filter(([key, value]) => value !== DEFAULTS[key]))}`;
}

export const linkTo = (site, ...content) =>
  element("a", { href: addressWith({ site }), "data-key": site }, content.length ? content : site);

const MOST_NAMED = 12;

export function linksTo(sites) {
  const rest = sites.length - MOST_NAMED;
  return element("span", { class: "names" }, sites.slice(0, MOST_NAMED).map((site) => linkTo(site)), rest > 0 && `and ${rest} more`);
}
