"use strict";

const DAY = 86400000; // ms
const OPENING_DAYS = matchMedia("(max-width: 720px)").matches ? 3 : 14;
// On a touch screen a drag must scroll the page, so there the buttons do the zooming.
const CAN_DRAG = matchMedia("(pointer: fine)").matches;

const AXIS = { automargin: true, fixedrange: true, gridcolor: "#edf0f3", zerolinecolor: "#c9d0d7" };
const LAYOUT = {
  font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#5a6673" },
  margin: { l: 4, r: 12, t: 8, b: 4 },
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
  hovermode: "x unified",
  hoverlabel: { bgcolor: "#fff", bordercolor: "#e1e6eb" },
  dragmode: false,
  paper_bgcolor: "transparent",
  plot_bgcolor: "transparent",
  xaxis: { ...AXIS, showgrid: false, zeroline: false, ticks: "outside", tickcolor: "#c9d0d7", tickangle: 0 },
  yaxis: { ...AXIS, separatethousands: true, exponentformat: "none", ticklabelstandoff: 4 },
};
const CONFIG = { responsive: true, displayModeBar: false, showTips: false, doubleClick: false }; // a tap may count as two

// Stamps are the site's wall time. Reading and writing them as UTC keeps the reader's own zone out of it.
const toMs = (stamp) => Date.parse(`${stamp.replace(" ", "T")}${stamp.length > 10 ? "" : "T00:00"}Z`);
const toStamp = (ms) => new Date(ms).toISOString().slice(0, -1);

async function draw(chart) {
  const source = chart.querySelector("script");
  if (!source) return; // drawn already
  const { data, layout } = JSON.parse(source.textContent);
  source.remove();
  layout.template = { layout: LAYOUT };
  if (chart.dataset.chart === "latest") layout.yaxis.range = loadRange(data);
  if (chart.dataset.chart === "history") {
    await drawHistory(chart, data, layout);
  } else {
    await Plotly.newPlot(chart, data, layout, CONFIG);
  }
  followKeys(chart);
}

// List the values of the traces in view at each place on the x axis, in order. A place is in ms if it is a time.
function pointsOf({ data, layout: { xaxis } }) {
  const placeOf = xaxis.type === "date" ? toMs : Number;
  const [from, to] = xaxis.range.map(placeOf);
  const points = new Map();
  for (const { x, x0, dx, y, name, meta, visible = true } of data) {
    if (visible !== true) continue;
    const start = x ? null : toMs(x0);
    y.forEach((value, index) => {
      const place = x ? placeOf(x[index]) : start + index * dx;
      if (value === null || place < from || place > to) return;
      if (!points.has(place)) points.set(place, []);
      points.get(place).unshift([meta && meta !== "limit" ? meta : name, value]);
    });
  }
  return [...points].sort(([one], [other]) => one - other);
}

// The arrow keys walk through a chart's values, which a line below it gives as text.
function followKeys(chart) {
  const { xaxis, yaxis } = chart.layout;
  const percent = yaxis.tickformat?.endsWith("%");
  const number = new Intl.NumberFormat("en-GB", percent ? { style: "percent" } : { maximumSignificantDigits: 5 });
  const unescaped = (name) => new DOMParser().parseFromString(name, "text/html").body.textContent;
  let place = -Infinity;
  chart.addEventListener("keydown", (event) => {
    const move = { ArrowLeft: -1, ArrowRight: 1, PageUp: -12, PageDown: 12, Home: -Infinity, End: Infinity }[event.key];
    const points = move && !event.altKey ? pointsOf(chart) : [];
    if (!points.length) return;
    event.preventDefault();
    const next = points.findIndex(([each]) => each === place) + move;
    const [chosen, values] = points[Math.min(Math.max(next, 0), points.length - 1)];
    place = chosen;
    Plotly.Fx.hover(chart, { xval: place });
    const where = xaxis.type === "date" ? toStamp(place).slice(0, 16).replace("T", " ") : `${place}${xaxis.ticksuffix}`;
    const told = values.map(([name, value]) => `${unescaped(name)} ${number.format(value)}`);
    chart.nextElementSibling.textContent = `${where}: ${told.join("; ")}`;
  });
  chart.addEventListener("blur", () => Plotly.Fx.unhover(chart));
}

async function drawHistory(chart, data, layout) {
  const { x0, dx, y } = data.at(-1); // the measured load, which has a place for every slot
  const [first, last] = [toMs(x0), toMs(x0) + dx * y.length];
  const shown = () => chart.layout.xaxis.range.map(toMs);
  const span = (start, length) => {
    const from = Math.max(first, Math.min(start, last - length));
    return [from, Math.min(from + length, last)].map(toStamp);
  };
  const show = (start, length) => Plotly.relayout(chart, { "xaxis.range": span(start, length) });

  const range = span(last, OPENING_DAYS * DAY);
  Object.assign(layout.xaxis, { range, fixedrange: false, minallowed: toStamp(first), maxallowed: toStamp(last) });
  layout.yaxis.range = loadRange(data, range.map(toMs));
  layout.dragmode = CAN_DRAG && "zoom";
  await Plotly.newPlot(chart, data, layout, CONFIG);

  const fitLoad = () => Plotly.relayout(chart, { "yaxis.range": loadRange(chart.data, shown()) });
  const dates = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", weekday: "short", day: "numeric", month: "short", year: "numeric" });
  const namePeriod = ([from, to]) => (chart.parentNode.querySelector(".period").textContent = dates.formatRange(from, to - 1));
  namePeriod(shown());
  chart.on("plotly_relayout", (change) => Object.keys(change).some((key) => key.startsWith("xaxis")) && namePeriod(shown()) && fitLoad());
  const [baseline, toggle] = [data.findIndex(({ name }) => name === "Baseline"), chart.parentNode.querySelector("[data-baseline]")];
  const hasBaseline = () => chart.data[baseline].visible === true;
  chart.on("plotly_restyle", () => {
    toggle.ariaPressed = hasBaseline();
    fitLoad();
  });
  toggle.addEventListener("click", () => Plotly.restyle(chart, { visible: hasBaseline() ? "legendonly" : true }, baseline));
  const gate = chart.parentNode.querySelector("[data-gate]");
  const showGate = (wanted) => {
    if (!gate) return;
    gate.ariaPressed = wanted;
    chart.parentNode.querySelector(".which").textContent = wanted ? "the forecast from the gate" : "the last forecast kept for each slot";
    Plotly.restyle(chart, { visible: chart.data.map((trace) => ("gate" in trace ? trace.gate === wanted : (trace.visible ?? true))) });
  };
  gate?.addEventListener("click", () => showGate(gate.ariaPressed !== "true"));
  chart.closest("article").addEventListener("click", ({ target: { dataset } }) => {
    const [from, to] = shown();
    const midnight = Math.ceil(to / DAY) * DAY;
    if (dataset.move) show(from + dataset.move * (to - from), to - from);
    if (dataset.days) show(midnight - dataset.days * DAY, Math.min(dataset.days * DAY, last - first));
    if (dataset.show) {
      if ("wholeDay" in dataset) show(toMs(dataset.show), DAY);
      else show(toMs(dataset.show) - DAY, 3 * DAY);
      showGate("fromGate" in dataset);
      chart.focus({ preventScroll: true });
      chart.closest("section").scrollIntoView({ behavior: "smooth" });
    }
  });
}

// Plotly fits an axis to everything, so one spike or a distant limit would flatten the rest. This fits it to the load
// in view, and to a limit that is no further off than that load's own range.
function loadRange(traces, [from, to] = [-Infinity, Infinity]) {
  let [low, high] = [Infinity, -Infinity];
  const limits = new Set();
  for (const { x0, dx, y, meta, visible = true } of traces) {
    if (visible !== true) continue;
    const slot = (ms) => Math.max(0, Math.ceil((ms - toMs(x0)) / dx));
    for (const value of y.slice(slot(from), slot(to))) {
      if (value !== null && meta === "limit") limits.add(value);
      else if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  if (low > high) return [0, 1];
  const near = [...limits].filter((level) => level > 2 * low - high && level < 2 * high - low);
  [low, high] = [Math.min(low, ...near), Math.max(high, ...near)];
  const margin = 0.08 * (high - low) || 1;
  return [low - margin, high + margin];
}

// A site's charts are drawn when its page is first opened, so a large fleet opens as fast as one site.
async function openPage(change) {
  const pages = [...document.querySelectorAll("article")];
  const chosen = pages.find((page) => `#${page.id}` === location.hash) ?? pages[0];
  for (const page of pages) page.hidden = page !== chosen;
  document.title = `${chosen.querySelector("h1").textContent} · feedercast report`;
  if (chosen !== pages[0]) scrollTo(0, 0);
  if (change) {
    const cameFrom = [...chosen.querySelectorAll("#ranking a")].find(({ href }) => href === change.oldURL);
    (cameFrom ?? chosen.querySelector("h1")).focus();
  }
  chosen.ariaBusy = "true";
  await Promise.all([...chosen.querySelectorAll(".chart")].map(draw));
  chosen.ariaBusy = "false";
  dispatchEvent(new Event("resize")); // the window may have changed while this page was hidden
}

document.querySelector("input[type=search]")?.addEventListener("input", ({ target }) => {
  for (const row of document.querySelectorAll("#ranking tbody tr")) {
    row.hidden = !row.cells[1].firstElementChild.textContent.toLowerCase().includes(target.value.trim().toLowerCase());
  }
});
for (const button of document.querySelectorAll(".unfold")) {
  button.addEventListener("click", () => {
    const table = button.previousElementSibling;
    table.classList.remove("folded");
    table.querySelector("tbody tr:nth-child(9) button")?.focus();
    button.remove();
  });
}
addEventListener("hashchange", openPage);
openPage();
