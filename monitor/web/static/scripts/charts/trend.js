// Any KPI day by day, with its range, the events, the sensors' faults and the forecast.

import { askPatiently, loaders } from "../requests.js";
import { Chart } from "./chart.js";
import { axis } from "./look.js";
import { SpanControls } from "./span.js";
import { DAY, dateOf, iso, label, number, offer, quantile, timeOf, wholeDays } from "./words.js";

const LEAST_AHEAD_DAYS = 60;
const FAULT_ROW = 0.07; // of the plot's height
const PARTS = ["level", "low", "high", "readings", "propeller"];
const isKnown = (value) => value !== null && value !== undefined;

/** A row for each day from the record's first to the forecast's last, so that a day without a level can be chosen. */
function rowsOf({ days, forecast, record }) {
  const ahead = new Map(forecast.map((day) => [day.date, day])), start = timeOf(days.start);
  const first = Math.min(start, wholeDays(record)[0]);
  const last = Math.max(timeOf(record[1]) - 1, forecast.length && timeOf(forecast.at(-1).date));
  const rows = [];
  for (let time = first; time <= last; time += DAY) {
    const date = dateOf(time), row = { time, date, noon: `${date} 12:00`, ahead: ahead.get(date) };
    for (const part of PARTS) row[part] = days[part]?.[(time - start) / DAY] ?? null;
    rows.push(row);
  }
  return rows;
}

/** Closed outlines of the range, one for each run of days that has it. */
function band(rows, low, high, fillcolor, name) {
  const x = [], y = [];
  for (let first = 0, next; first < rows.length; first = next + 1) {
    for (next = first; next < rows.length && isKnown(low[next]); ) next++;
    const run = Array.from({ length: next - first }, (_, step) => first + step), back = [...run].reverse();
    if (!run.length) continue;
    x.push(...[...run, ...back].map((row) => rows[row].noon), null);
    y.push(...run.map((row) => low[row]), ...back.map((row) => high[row]), null);
  }
  return { x, y, name, fillcolor, fill: "toself", mode: "lines", line: { width: 0 } };
}

function linesOf(row, data) {
  const amount = (value) => number(value * data.scale, data.scale > 100 ? 3 : 1), unit = data.unit;
  const ranged = (value, { low, high }) => `${amount(value)} ${unit} (${amount(low)} to ${amount(high)})`;
  const lines = [row.date];
  if (isKnown(row.level)) lines.push(`level ${ranged(row.level, row)}`);
  else lines.push(row.ahead ? `forecast ${ranged(row.ahead.p_k, row.ahead)}` : "no level");
  if (isKnown(row.readings)) lines.push(`the day's readings ${amount(row.readings)} ${unit}`);
  if (isKnown(row.propeller)) lines.push(`the propeller's part ${amount(row.propeller)} ${unit}`);
  for (const { date, words, change, note } of data.events) {
    if (date !== row.date) continue;
    lines.push(change ? `${words}: extra power ${change}` : words);
    if (note) lines.push(note.slice(0, 500));
  }
  for (const { date, until, words } of data.faults) {
    if (date <= row.date && row.date <= until) lines.push(`Sensor fault: ${words}${until === date ? "" : " in all"}`);
  }
  return lines;
}

/** An upright line for each event, and for each sensor fault a dotted line with a bar for as long as it drifted. */
function marksOf(data, [start, end], colours) {
  const isShown = (from, until = from) => timeOf(until) + DAY > start && timeOf(from) < end;
  const upright = (x, color, dash) => ({
    type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color, dash, width: 1.2 },
  });
  const sign = (x, y, text, color, yanchor) => ({
    x, y, yref: "paper", text: label([text]), showarrow: false, xanchor: "left", yanchor, font: { color, weight: 700 },
  });
  const shapes = [], annotations = [], signs = new Map();
  for (const event of data.events.filter(({ date }) => isShown(date))) {
    shapes.push(upright(event.date, colours.ink, event.suspected ? "3px,3px" : "solid"));
    annotations.push(sign(event.date, 1, event.sign, colours.ink, "top"));
    signs.set(event.sign, event.words.toLowerCase());
  }
  data.faults.forEach(({ date, until, words }, place) => {
    if (!isShown(date, until)) return;
    const name = `F${place + 1}`, y0 = FAULT_ROW * (place % 3);
    const bar = { type: "rect", x0: date, x1: until, yref: "paper", y0, y1: y0 + FAULT_ROW, line: { width: 0 } };
    shapes.push(upright(date, colours.alarm, "2px,3px"), { ...bar, fillcolor: colours.alarm, opacity: 0.15 });
    annotations.push(sign(iso(Math.max(timeOf(date), start)), y0, name, colours.alarm, "bottom"));
    signs.set(name, `sensor fault: ${words}, ${date}${until === date ? "" : ` to ${until}`}`);
  });
  return { shapes, annotations, signs: [...signs] };
}

function tableOf(rows, { kpi, days, forecast }) {
  const table = { date: rows.map((row) => row.date) };
  const names = { level: kpi, propeller: "p_k_propeller" };
  for (const part of PARTS.filter((each) => days[each])) {
    table[names[part] ?? `${kpi}_${part}`] = rows.map((row) => row[part]);
  }
  for (const part of forecast.length ? ["p_k", "low", "high"] : []) {
    table[part === "p_k" ? "forecast" : `forecast_${part}`] = rows.map((row) => row.ahead?.[part]);
  }
  return table;
}

function figureOf(data, allRows, range, colours) {
  const rows = allRows.filter((row) => row.time >= range[0] && row.time < range[1]), x = rows.map((row) => row.noon);
  const scaled = (value) => (isKnown(value) ? value * data.scale : null);
  const [level, low, high, readings, propeller] = PARTS.map((part) => rows.map((row) => scaled(row[part])));
  const coming = (part) => rows.map((row) => scaled(row.ahead?.[part]));
  const [ahead, aheadLow, aheadHigh] = ["p_k", "low", "high"].map(coming);
  const curve = (y, name, line) => (y.some(isKnown) ? [{ x, y, name, mode: "lines", line }] : []);
  const read = readings.filter(isKnown), readOn = x.filter((_, row) => isKnown(readings[row]));
  const usual = read.length > 50 ? [quantile(read, 0.02), quantile(read, 0.98)] : read; // without the odd wild day
  const reach = [0, data.scale > 100 ? 0.02 : 2, ...usual, ...[low, high, aheadLow, aheadHigh].flat().filter(isKnown)];
  const [least, most] = [Math.min(...reach), Math.max(...reach)], spare = 0.08 * (most - least);
  const dot = { color: colours.soft, size: read.length > 1000 ? 2.5 : 4, opacity: 0.65 };
  const { signs, ...marks } = marksOf(data, range, colours);
  return {
    traces: [
      band(rows, low, high, colours.wash, "95 % range"),
      { ...band(rows, aheadLow, aheadHigh, colours.wash), opacity: 0.5 },
      { x: readOn, y: read, name: "a day's readings", mode: "markers", marker: dot },
      ...curve(level, data.label.toLowerCase(), { color: colours.main, width: 2.5 }),
      ...curve(propeller, "the propeller's part", { color: colours.second, width: 2, dash: "2px,3px" }),
      ...curve(ahead, "forecast, if nothing is done", { color: colours.main, width: 2.5, dash: "7px,5px" }),
    ],
    layout: {
      xaxis: axis(colours, { type: "date", range: range.map(iso), showspikes: true, hoverformat: "%d %b %Y" }),
      yaxis: axis(colours, { range: [least - spare, most + spare], fixedrange: true }),
      hovermode: "x",
      hoverdistance: -1,
      ...marks,
    },
    points: {
      x,
      y: level.map((value, row) => value ?? ahead[row] ?? 0),
      lines: rows.map((row) => linesOf(row, data)),
    },
    signs,
    unit: data.title,
    note: rows.length ? "" : "Nothing was recorded on these dates.",
    table: tableOf(rows, data),
    file: `${data.kpi}_${dateOf(range[0])}_${dateOf(range[1] - 1)}`,
  };
}

/** Starts the chart, and returns a function that fetches its data anew. */
export function startTrend(section, loaded, showDay) {
  const choice = section.querySelector("[name=kpi]");
  let data, rows;

  /** The chosen dates. The usual spans reach a third as far ahead as back, if there is a forecast. */
  function range() {
    const [start, end] = span.within(rows[0].time, wholeDays(data.record)[1]);
    if (span.range) return span.range;
    const ahead = Math.max(Math.floor((end - start) / DAY / 3), span.length ? 0 : LEAST_AHEAD_DAYS) * DAY;
    return [start, Math.min(end + ahead, rows.at(-1).time + DAY)];
  }

  async function load() {
    data = await askPatiently("api/trend", { kpi: choice.value });
    rows = data.days && rowsOf(data);
    offer(choice, data.kpis.map(({ name, label }) => [name, label]));
    section.querySelector(".interactive h2").textContent = `${data.label} over time`;
    section.classList.toggle("no-forecast", !data.forecast.length);
  }

  const { update, refresh } = loaders(section, load, async () => {
    await chart.draw();
    if (rows) span.show(range());
  });
  const span = new SpanControls(section, update);
  const chart = new Chart(section, loaded, {
    figure: (colours) => rows && figureOf(data, rows, range(), colours),
    zoom: (factor, shift) => span.zoom(factor, shift),
    dragged: (x) => span.choose(x && x.map(timeOf)),
    pick: (noon) => showDay(noon.slice(0, 10)),
  });
  choice.addEventListener("change", refresh);
  return refresh;
}
