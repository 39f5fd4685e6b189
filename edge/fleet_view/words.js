// Format numbers and times as a reader would write them.

export const NONE = "–";
export const HOUR = 3600000; // ms

const WHOLE = new Intl.NumberFormat("en-GB", { maximumFractionDigits: 0 });
const SMALL = new Intl.NumberFormat("en-GB", { maximumSignificantDigits: 3 });

export function amount(value, unit = "") {
  if (value == null) return NONE;
  return `${(Math.abs(value) >= 100 ? WHOLE : SMALL).format(value).replace("-", "−")} ${unit}`.trim();
}

// Round them all to the same last place, which gives the largest three digits.
export function amountsAlike(values) {
  const places = Math.min(Math.max(2 - Math.floor(Math.log10(Math.max(...values) || 100)), 0), 6);
  return values.map((value) => value.toLocaleString("en-GB", { minimumFractionDigits: places, maximumFractionDigits: places }));
}

const PREFIXES = { "": 1, k: 1e3, M: 1e6, G: 1e9 };
const partsOf = (unit) => /^([kMG]?)(W|VA|var|A)$/.exec(unit)?.slice(1) ?? ["", unit];
let fleetPrefixes = new Map();

// The fleet's tables show each quantity in the unit that most sites have it in. kVA and amps never become kW.
export function chooseUnits(units) {
  const counts = new Map();
  for (const unit of units) counts.set(unit, (counts.get(unit) ?? 0) + 1);
  const rarestFirst = [...counts.keys()].sort().sort((one, other) => counts.get(one) - counts.get(other));
  fleetPrefixes = new Map(rarestFirst.map((unit) => partsOf(unit).reverse()));
}

export function inFleetUnit(value, unit) {
  const [prefix, base] = partsOf(unit ?? "");
  const wanted = fleetPrefixes.get(base) ?? prefix;
  return [value == null ? null : (value * PREFIXES[prefix]) / PREFIXES[wanted], wanted + base];
}

export const power = (value, unit) => amount(...inFleetUnit(value, unit));
export const energy = (value, unit) => `${power(value, unit)}h`;

export const counted = (count, noun) => `${WHOLE.format(count)} ${noun}${count === 1 ? "" : "s"}`;
export const percent = (share) => (share == null ? NONE : `${amount(Math.round(100 * share) || 0)}%`);

// A forecast is never certain.
export const chance = (share) => (share == null ? NONE : share < 0.005 ? "<1%" : share >= 0.995 ? ">99%" : percent(share));

export function age(seconds) {
  if (seconds == null) return NONE;
  const minutes = Math.floor(seconds / 60);
  return minutes < 120 ? `${minutes} min` : minutes < 2880 ? `${Math.floor(minutes / 60)} h` : `${Math.floor(minutes / 1440)} days`;
}

const clocks = new Map();

// Writes times in that zone; in UTC, and says so, if it is not known.
export function clockOf(zone) {
  if (!clocks.has(zone)) {
    try {
      clocks.set(zone, zone ? newClock(zone, "") : newClock("UTC", " UTC"));
    } catch {
      clocks.set(zone, clockOf(null));
    }
  }
  return clocks.get(zone);
}

function newClock(timeZone, suffix) {
  const writer = (fields) => {
    const format = new Intl.DateTimeFormat("en-GB", { timeZone, ...fields });
    return (time) => format.format(new Date(time)).replace(",", "");
  };
  const hour = writer({ hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
  const [weekday, day] = [writer({ weekday: "short" }), writer({ weekday: "short", day: "numeric", month: "short" })];
  const stamp = new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "short" }); // as in ISO 8601
  return {
    wall: (time) => Date.parse(`${stamp.format(new Date(time)).replace(" ", "T")}Z`), // what the clock shows, as if it were UTC
    hour,
    day,
    weekday,
    soon: (time) => `${weekday(time)} ${hour(time)}${suffix}`,
    moment: (time) => `${day(time)}, ${hour(time)}${suffix}`,
    span(start, end, date = day) {
      const last = day(Date.parse(end) - 1); // a span that ends at midnight stays within its day
      return `${date(start)} ${hour(start)}–${last === day(start) ? "" : `${date(end)} `}${hour(end)}${suffix}`;
    },
  };
}
