// Draw a chart of a site's load or of its transformer's heat, with a cursor for mouse, touch and keyboard.

import { bold, element, path, update } from "./elements.js";
import { HOUR, amount } from "./words.js";

const MARGIN = { top: 16, right: 6, bottom: 38 }; // px
export const SIDES = { import: 1, export: -1 };

// Each kind of chart names the keys of a slot that it shows. Its axis is fitted to `fitted` and the bands, and to what is
// `measured` and the `limits` if they are near. `told` figures are in the readout only.
export const LOAD = {
  lines: {
    reading: "Measured",
    need: "Without dispatch",
    earlier: "Forecast at midnight",
    load: "Forecast",
    import: "Import limit",
    export: "Export limit",
  },
  bands: { inner: ["q30", "q70", "30–70%"], outer: ["q05", "q95", "5–95%"] },
  fitted: ["load", "earlier"],
  measured: ["reading", "need"],
  limits: ["import", "export"],
  told: { mean: "Mean", importRoom: "Import headroom", exportRoom: "Export headroom" },
};
export const HEAT = {
  lines: { hotSpot: "Hot spot", topOil: "Top oil", hottest: "Hot spot’s limit" },
  bands: { outer: ["cooler", "hotter", "10–90%"] },
  fitted: ["hotSpot", "topOil"],
  measured: [],
  limits: ["hottest"],
  told: { air: "Air" },
};

// Make a row for each slot, from the first reading to the end of the forecast or of the last of the `windows`' curves.
// An export limit is negative.
export function slotsOf({ recent, forecast }, windows = []) {
  const minutes = (forecast ?? recent)?.step_minutes;
  const [step, rows] = [minutes * 60000, new Map()];
  const put = (start, index, values) => {
    const time = Date.parse(start) + index * step;
    rows.set(time, { time, ...rows.get(time), ...values });
  };
  if (recent && recent.step_minutes === minutes) {
    recent.readings?.forEach((reading, slot) => {
      const near = recent.dispatched?.slice(Math.max(slot - 1, 0), slot + 2).some(Boolean); // so that the lines meet
      const need = near && reading != null ? reading + recent.dispatched[slot] : null;
      put(recent.start, slot, { reading, need, earlier: recent.forecast?.[slot] });
    });
  }
  const putForecast = (forecast) => forecast?.load?.forEach((load, slot) => {
    const values = { load, mean: forecast.mean?.[slot] };
    for (const [name, loads] of Object.entries(forecast.quantiles ?? {})) values[name] = loads[slot];
    for (const [side, risk] of Object.entries(forecast.limits ?? {})) {
      const limit = risk.limit_per_slot ? risk.limit_per_slot[slot] : risk.limit;
      values[side] = limit == null ? null : SIDES[side] * limit + 0; // + 0 turns −0 into 0
      values[`${side}Room`] = risk.headroom?.[slot];
    }
    if (forecast.heat) {
      const { hot_spot: spot, top_oil: oil, air } = forecast.heat;
      const heat = { hotSpot: spot.q50, cooler: spot.q10, hotter: spot.q90, topOil: oil.q50, air };
      for (const [key, degrees] of Object.entries(heat)) values[key] = degrees[slot];
      values.hottest = forecast.verdict.heat.hot_spot_limit;
    }
    put(forecast.origin, slot, values);
  });
  [...windows, forecast].forEach(putForecast);
  const last = Math.max(...rows.keys());
  const first = Math.max(Math.min(...rows.keys()), last - 14 * 24 * HOUR);
  const slots = [];
  for (let time = first; step > 0 && time <= last; time += step) slots.push(rows.get(time) ?? { time });
  return { slots, step };
}

// A spike or a distant limit would flatten all else, so each counts only if it is near the rest.
function rangeOf(slots, { bands, fitted, measured, limits }) {
  const values = (...keys) => slots.flatMap((slot) => keys.map((key) => slot[key])).filter(Number.isFinite);
  const widened = (range, more, reach) => {
    const [low, high] = range;
    const near = more.filter((value) => !(value < low - reach || value > high + reach));
    return [Math.min(low, ...near), Math.max(high, ...near)];
  };
  const forecast = values(...fitted, ...bands.outer.slice(0, 2));
  let range = [Math.min(...forecast), Math.max(...forecast)];
  range = widened(range, values(...measured), 8 * Math.max(...range.map(Math.abs)) || Infinity);
  range = widened(range, values(...limits), 1.5 * (range[1] - range[0]));
  const margin = 0.06 * (range[1] - range[0]) || 1;
  return range[0] <= range[1] ? [range[0] - margin, range[1] + margin] : [0, 1];
}

function roundLevels(low, high) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / 6));
  const gap = decade * [1, 2, 5, 10].find((factor) => factor * decade >= (high - low) / 6);
  const first = Math.ceil(low / gap);
  return Array.from({ length: Math.floor(high / gap) - first + 1 }, (_, index) => (first + index) * gap + 0);
}

// Find the unbroken runs of slots that have that value.
export function runsOf(slots, key) {
  const runs = [[]];
  for (const slot of slots) Number.isFinite(slot[key]) ? runs.at(-1).push(slot) : runs.push([]);
  return runs.filter((run) => run.length);
}

export class Chart {
  #slots = [];
  #cursor = null; // a slot's time, which stays as new slots come

  constructor(section, kind) {
    const [box, readout, legend] = [".chart", ".readout", ".legend"].map((part) => section.querySelector(part));
    Object.assign(this, { section, kind, box, readout, legend });
    const point = ({ clientX }) => this.#moveTo(this.slotAt(clientX - box.getBoundingClientRect().left));
    box.addEventListener("pointerdown", point);
    box.addEventListener("pointermove", point);
    box.addEventListener("keydown", (event) => {
      const hour = Math.ceil(HOUR / this.step);
      const moves = { ArrowLeft: -1, ArrowRight: 1, PageDown: -hour, PageUp: hour, Home: -Infinity, End: Infinity };
      if (!(event.key in moves) || event.altKey) return;
      event.preventDefault();
      this.#moveTo(this.#place() + moves[event.key]);
    });
    new ResizeObserver(() => this.#slots.length && box.clientWidth && this.#draw()).observe(box);
  }

  // `site` is its row, with its `slots`, their `step` and `unit`, its `changes` and its `clock`.
  show(site) {
    if (site.site !== this.site?.site) this.#cursor = null;
    const isDrawn = site.slots.some((slot) => Object.keys(this.kind.lines).some((key) => Number.isFinite(slot[key])));
    this.#slots = isDrawn ? site.slots : [];
    Object.assign(this, { site, now: site.now, step: site.step, clock: site.clock });
    this.section.hidden = !isDrawn;
    if (isDrawn) this.#draw();
  }

  #draw() {
    const [slots, { step, kind }] = [this.#slots, this];
    const [low, high] = rangeOf(slots, kind);
    const levels = roundLevels(low, high).map((level) => [level, level.toLocaleString("en-GB", { maximumSignificantDigits: 8 })]);
    const [left, right] = [10 + 7 * Math.max(...levels.map(([, text]) => text.length)), this.box.clientWidth - MARGIN.right];
    const [top, bottom] = [MARGIN.top, this.box.clientHeight - MARGIN.bottom];
    const [start, end] = [slots[0].time, slots.at(-1).time + step];
    const x = (time) => left + ((right - left) * (Math.min(Math.max(time, start), end) - start)) / (end - start);
    const y = (load) => bottom - ((bottom - top) * (Math.min(Math.max(load, low), high) - low)) / (high - low);
    this.x = x;
    this.slotAt = (pixel) => Math.floor(((pixel - left) / (right - left)) * slots.length);

    const label = (name, across, down, text) => element("svg:text", { class: name, x: across, y: down }, text);
    const curve = (run, key) => run.map((slot) => `${x(slot.time + step / 2)},${y(slot[key])}`).join("L");
    const stairs = (run, key) => run.map((slot) => `${x(slot.time)},${y(slot[key])}H${x(slot.time + step)}`).join("L");
    const inView = (key) => slots.map((slot) => (slot[key] >= low && slot[key] <= high ? slot : {}));
    const drawn = (key) => {
      const [shown, shape] = kind.limits.includes(key) ? [inView(key), stairs] : [slots, curve];
      return runsOf(shown, key).map((run) => `M${shape(run, key)}h0`).join("");
    };
    const band = ([below, above]) =>
      runsOf(slots, below)
        .map((run) => `M${curve(run, above)}L${curve([...run].reverse(), below)}Z`)
        .join("");
    const edges = (span) => [x(Date.parse(span.start)), x(span.end ? Date.parse(span.end) : end)];
    const shades = (spans, from, to) =>
      spans.map(edges).map(([first, last]) => (first < last ? `M${first},${from}V${to}H${last}V${from}Z` : "")).join("");
    const spans = { window: shades(this.site.windows, top, bottom), change: shades(this.site.changes, bottom - 6, bottom) };
    const lines = Object.keys(kind.lines).filter(drawn);
    const bands = Object.entries(kind.bands).filter(([, edges]) => band(edges));

    this.marker = path("cursor", `M0,${top}V${bottom}`);
    const parts = [
      ...Object.entries(spans).map(([name, d]) => path(name, d)),
      ...levels.flatMap(([level, text]) => [
        path(level ? "grid" : "axis", `M${left},${y(level)}H${right}`),
        label("level", left - 6, y(level) + 4, text.replace("-", "−")),
      ]),
      ...this.#ticks((right - left) / ((end - start) / HOUR)).flatMap(({ time, hour, day }) => [
        path(day ? "axis" : "grid", `M${x(time)},${day ? top : bottom}V${bottom + 5}`),
        x(time) < right - 16 && label("tick", x(time), bottom + 18, hour),
        day && x(time) < right - 32 && label("tick day", x(time), bottom + 33, day),
      ]),
      ...bands.map(([name, edges]) => path(`band ${name}`, band(edges))),
      ...lines.map((key) => path(`line ${key}`, drawn(key))).reverse(),
      path("now", `M${x(this.now)},${top}V${bottom}`),
      this.now < end && label("tick", x(this.now), top - 5, "now"),
      this.marker,
    ];
    this.box.replaceChildren(element("svg:svg", { "aria-hidden": true }, ...parts));
    const keys = [
      ...lines.map((line) => [`line ${line}`, kind.lines[line]]),
      ...bands.map(([name, [, , text]]) => [`band ${name}`, text]),
      ...(spans.window ? [["window", "Window"]] : []),
      ...(spans.change ? [["change", "Event or step"]] : []),
    ];
    update(this.legend, keys.map(([name, text]) => element("span", {}, element("i", { class: name }), text)));
    this.#tell();
  }

  #ticks(pixelsAnHour) {
    const hours = [3, 6, 12].find((each) => each * pixelsAnHour >= 48) ?? 24;
    const narrow = 24 * pixelsAnHour < 80; // a day has no room for its date, as with a week on a phone
    const ticks = [];
    let before = null;
    for (const { time } of this.#slots) {
      const hour = this.clock.hour(time);
      const [begins, number] = [hour.slice(0, 2) !== before, Number(hour.slice(0, 2))];
      if (before && begins && number % hours === 0) {
        ticks.push({ time, hour: narrow ? "" : hour, day: number ? null : this.clock[narrow ? "weekday" : "day"](time) });
      }
      before = hour.slice(0, 2);
    }
    return ticks;
  }

  // Return the cursor's slot. Until it is moved, it rests on the coming peak.
  #place() {
    const time = this.#cursor ?? (this.site.peak ? Date.parse(this.site.peak.time) : this.now);
    return Math.min(Math.max(Math.floor((time - this.#slots[0].time) / this.step), 0), this.#slots.length - 1);
  }

  #moveTo(place) {
    this.#cursor = this.#slots[Math.min(Math.max(place, 0), this.#slots.length - 1)].time;
    this.#tell();
  }

  #tell() {
    const [place, unit] = [this.#place(), this.site.unit];
    const slot = this.#slots[place];
    const { lines, told, bands: { outer: [below, above, band] } } = this.kind;
    const figures = Object.entries({ ...lines, ...told })
      .filter(([key]) => Number.isFinite(slot[key]))
      .map(([key, name]) => [name, amount(key in SIDES ? Math.abs(slot[key]) : slot[key], unit)]);
    if (Number.isFinite(slot[below])) figures.splice(1, 0, [band, `${amount(slot[below])} to ${amount(slot[above], unit)}`]);
    if (!figures.length) figures.push(["Nothing is known", ""]);
    const lasts = ({ start, end }) => Date.parse(start) < slot.time + this.step && !(Date.parse(end) <= slot.time);
    figures.push(...this.site.changes.filter(lasts).map(({ name }) => [name, ""]));
    const when = this.clock.moment(slot.time);
    update(this.readout, bold(when), figures.map(([name, value]) => element("span", {}, `${name} `, bold(value))));
    this.marker.setAttribute("transform", `translate(${this.x(slot.time + this.step / 2)})`);
    const spoken = [when, ...figures.map((figure) => figure.join(" "))].join("; ");
    Object.assign(this.box, { ariaValueMin: 0, ariaValueMax: this.#slots.length - 1, ariaValueNow: place, ariaValueText: spoken });
  }
}
