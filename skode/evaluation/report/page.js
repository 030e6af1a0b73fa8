// Draws the charts from the numbers that _charts.py wrote into the page.

const byId = (id) => document.getElementById(id);
const { models, forecasts, leads, explanations, palette } = JSON.parse(byId("charts").textContent);
const checkboxes = [...document.querySelectorAll(".legend input")];
const INK = "#1c2430", SOFT = "#5b6675", GRID = "#edf0f4";
const MAX_MARKERS = 2000, FEW_POINTS = 60, FIRST_VIEW = Math.round(innerWidth / 4);

const decoded = new WeakMap();

function decode(column) {
  if (!decoded.has(column)) {
    const text = atob(column.base64), bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    decoded.set(column, new (column.dtype === "float32" ? Float32Array : Float64Array)(bytes.buffer));
  }
  return decoded.get(column);
}

// Plotly reads its labels as a kind of HTML.
const asText = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

// Plotly would move a number of milliseconds into the reader's time zone, but leaves text alone.
// It reports axis ranges in this format too, so times can be compared with them as strings.
const asDate = (milliseconds) => new Date(milliseconds).toISOString().slice(0, -1).replace("T", " ");

function line(x, y, { name, colour }, width) {
  const isAlone = (value, i) => !isNaN(value) && isNaN(y[i - 1]) && isNaN(y[i + 1]);
  const needsMarkers = y.length <= FEW_POINTS || (y.length <= MAX_MARKERS && y.some(isAlone));
  const hasNoLine = y.every((value, i) => isNaN(value) || isAlone(value, i));
  return {
    x, y, name: asText(name), mode: needsMarkers || hasNoLine ? "lines+markers" : "lines",
    line: { color: colour, width }, marker: { size: 4 },
  };
}

// One outline around each run of rows that have an interval.
function band(times, lower, upper, colour) {
  const x = [], y = [];
  for (let start = 0, stop = 0; start < times.length; start = ++stop) {
    while (!isNaN(lower[stop])) stop++;
    if (stop === start) continue;
    for (let i = start; i < stop; i++) { x.push(times[i]); y.push(upper[i]); }
    for (let i = stop - 1; i >= start; i--) { x.push(times[i]); y.push(lower[i]); }
    x.push(null);
    y.push(null);
  }
  const faint = `${colour}2b`;
  return { x, y, mode: "lines", fill: "toself", fillcolor: faint, line: { color: faint, width: 1 }, hoverinfo: "skip" };
}

function draw(id, traces, xaxis, yaxis, more = {}) {
  const axis = { gridcolor: GRID, zeroline: false, automargin: true };
  const layout = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: SOFT },
    margin: { l: 10, r: 10, t: 14, b: 10 }, showlegend: false, dragmode: false,
    hovermode: "x unified", hoverlabel: { namelength: -1 },
    xaxis: { ...axis, ...xaxis }, yaxis: { ...axis, hoverformat: ",.6~r", fixedrange: true, ...yaxis },
    ...more,
  };
  const config = { responsive: true, displayModeBar: false, doubleClick: "autosize", showTips: false };
  return Plotly.react(id, traces, layout, config);
}

const isShown = (_, m) => checkboxes[m].checked;

function drawForecasts() {
  const series = byId("series").selectedIndex, chosen = byId("interval").selectedIndex;
  const target = forecasts.targets[byId("target").selectedIndex];
  const part = (column) => decode(column).slice(forecasts.bounds[series], forecasts.bounds[series + 1]);
  const times = Array.from(part(forecasts.time), forecasts.isDated ? asDate : Number);
  const traces = [
    ...(chosen < models.length ? [band(times, ...target.models[chosen].slice(1).map(part), models[chosen].colour)] : []),
    ...models.map((model, m) => line(times, part(target.models[m][0]), model, 1.5)).filter(isShown),
    line(times, part(target.actual), { name: "actual", colour: INK }, 1.5),
  ];
  const latest = times.length > FIRST_VIEW ? { range: [times.at(-FIRST_VIEW), times.at(-1)] } : {};
  const xaxis = {
    type: forecasts.isDated ? "date" : "linear",
    rangeslider: { thickness: 0.1, bgcolor: "#f9fafc", yaxis: { rangemode: "auto" } }, ...latest,
  };
  // On a touch screen, dragging scrolls the page. The zoom stays until another series is chosen.
  const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
  draw("forecasts", traces, xaxis, {}, { dragmode, uirevision: `series ${series}` }).then(fitYAxis);
  document.querySelectorAll(".legend small").forEach((label, m) => {
    const mae = decode(target.mae[m])[series];
    label.textContent = isNaN(mae) ? "" : `MAE ${mae.toLocaleString("en", { maximumSignificantDigits: 4 })}`;
  });
}

// Fit the y axis to the visible times. Plotly keeps the range of the whole series when zoomed in.
function fitYAxis() {
  const chart = byId("forecasts"), [from, to] = chart.layout.xaxis.range;
  let low = Infinity, high = -Infinity;
  for (const { x, y } of chart.data) {
    x.forEach((time, i) => {
      if (time === null || time < from || time > to || isNaN(y[i])) return;
      low = Math.min(low, y[i]);
      high = Math.max(high, y[i]);
    });
  }
  const margin = 0.05 * (high - low);
  if (margin > 0) Plotly.relayout(chart, { "yaxis.range": [low - margin, high + margin] });
}

function drawLeads() {
  const target = byId("target").selectedIndex;
  const lines = (columns) => models.map((model, m) => line(leads.lead, decode(columns[target][m]), model, 2)).filter(isShown);
  const xaxis = () => ({ title: { text: leads.title }, hoverformat: ".3~r", fixedrange: true });
  const nominal = { type: "line", xref: "paper", x0: 0, x1: 1, y0: 0.9, y1: 0.9, line: { color: SOFT, width: 1, dash: "dash" } };
  const percent = { tickformat: ".0%", hoverformat: ".1%", autorangeoptions: { include: [0.8, 1], clipmax: 1.01 } };
  draw("error", lines(leads.error), xaxis(), { rangemode: "tozero", hoverformat: ",.4~r" });
  draw("coverage", lines(leads.coverage), xaxis(), percent, { shapes: [nominal] });
}

function drawExplanation() {
  const chart = explanations[byId("explained").selectedIndex];
  const { level, names, parts, total } = chart.targets[byId("target").selectedIndex];
  const times = Array.from(decode(chart.time), chart.isDated ? asDate : Number);
  const bars = names.map((name, k) => (
    { type: "bar", x: times, y: decode(parts[k]), name: asText(name), marker: { color: palette[k] } }
  ));
  const traces = [...bars, line(times, decode(total), { name: "all together", colour: INK }, 1.5)];
  const layout = { barmode: "relative", showlegend: true, legend: { orientation: "h", y: 1, yanchor: "bottom" } };
  const xaxis = { type: chart.isDated ? "date" : "linear", fixedrange: true };
  draw("parts", traces, xaxis, { hoverformat: "+,.4~r" }, layout);
  byId("level").textContent = level.toLocaleString("en", { maximumSignificantDigits: 6 });
}

function stepSeries(by) {
  const chooser = byId("series");
  chooser.selectedIndex = (chooser.selectedIndex + by + chooser.length) % chooser.length;
  drawForecasts();
}

for (const control of [byId("series"), byId("interval"), byId("target"), ...checkboxes]) {
  control.addEventListener("change", drawForecasts);
}
for (const control of [byId("target"), ...checkboxes]) control.addEventListener("change", drawLeads);
byId("previous").addEventListener("click", () => stepSeries(-1));
byId("next").addEventListener("click", () => stepSeries(1));
drawForecasts();
drawLeads();
if (explanations.length) {
  for (const id of ["explained", "target"]) byId(id).addEventListener("change", drawExplanation);
  drawExplanation();
}
byId("forecasts").on("plotly_relayout", (change) => {
  if (Object.keys(change).some((key) => key.startsWith("xaxis"))) fitYAxis();
});
