// Speed against power, filtered by load, weather and date, or compared before and after an event.

import { askPatiently, loaders } from "../requests.js";
import { Chart } from "./chart.js";
import { axis } from "./look.js";
import { SpanControls } from "./span.js";
import { DAY, clockOf, dateOf, iso, number, offer, quantile, timeOf, typedNumber, typedTonnes, wholeDays } from "./words.js";

const COMPARED_DAYS = 90;
const FILTERS = {
  lightest: ["displacement_t", (value, limit) => value >= limit],
  heaviest: ["displacement_t", (value, limit) => value <= limit],
  wind: ["wind_10m_ms", (value, limit) => value <= limit],
  waves: ["wave_hs_m", (value, limit) => value <= limit],
};
const keyOf = (event) => `${event.date} ${event.kind}`;

function periodsOf({ periods }) {
  const columns = Object.entries(periods);
  return periods.start.map((_, row) => Object.fromEntries(columns.map(([name, values]) => [name, values[row]])));
}

/** Up to 90 days on each side of the event, stopping at the nearest others that may have changed the ship. */
function around(event, { events, record }) {
  const time = timeOf(event.date), last = Math.max(timeOf(record[1]), time + DAY);
  const others = events.filter((each) => each.kind !== "inspection").map((each) => timeOf(each.date));
  return [
    Math.max(time - COMPARED_DAYS * DAY, ...others.filter((other) => other < time).map((other) => other + DAY)),
    Math.min(time + (COMPARED_DAYS + 1) * DAY, last, ...others.filter((other) => other > time)),
  ];
}

function linesOf(period) {
  const conditions = [period.displacement_t === null ? "load not known" : `${number(period.displacement_t)} t`];
  if (period.wind_10m_ms !== null) conditions.push(`wind ${number(period.wind_10m_ms, 1)} m/s`);
  if (period.wave_hs_m !== null) conditions.push(`waves ${number(period.wave_hs_m, 1)} m`);
  return [
    `${clockOf(period.start)} UTC`,
    `${number(period.stw_knots, 2)} kn, ${number(period.power_kw)} kW as measured`,
    `${number(period.power_norm_kw)} kW normalised: ${number(100 * period.p_k, 1)} % extra`,
    conditions.join(", "),
  ];
}

const sideOf = (period, event) => (period.start.slice(0, 10) < event.date ? "before" : "after");
const onSide = (side, periods, event) => periods.filter((period) => sideOf(period, event) === side);

function noteOf(data, periods, event) {
  const counts = `${number(periods.length)} of ${number(data.periods.start.length)} periods are shown`;
  const thinned = ". Thinned: those are spread evenly over the dates, and stand for more. Choose fewer days for all.";
  const note = counts + (data.thinned ? thinned : ".");
  if (!event) return note;
  const medians = ["before", "after"].map((side) => {
    const extra = onSide(side, periods, event).map((period) => 100 * period.p_k);
    if (!extra.length) return `not known ${side}`;
    return `${number(quantile(extra, 0.5), 1)} % ${side} (${number(extra.length)} periods)`;
  });
  const judged = event.change ? ` The trend puts the event's own effect at ${event.change}.` : "";
  return `${note} The median extra power shown is ${medians.join(" and ")}, without the day itself.${judged}`;
}

function pointsOf(periods, event, colours) {
  const size = periods.length > 400 ? 4.5 : 7, dot = { size, color: colours.main, opacity: 0.8 };
  const cross = { symbol: "x-thin", size, color: colours.soft, line: { color: colours.soft, width: 1.2 } };
  const trace = (some, power, name, marker) => ({
    x: some.map((each) => each.stw_knots), y: some.map((each) => each[power]), name, mode: "markers", marker,
  });
  if (!event) {
    return [trace(periods, "power_kw", "as measured", cross), trace(periods, "power_norm_kw", "normalised", dot)];
  }
  return [["before", cross], ["after", dot]].map(([side, marker]) =>
    trace(onSide(side, periods, event), "power_norm_kw", `${side}, normalised`, marker),
  );
}

/** `view` has the ranges of speed and power that the user has zoomed to, or is null. */
function figureOf(data, filtered, event, view, colours) {
  const within = (value, [low, high]) => value >= low && value <= high;
  const powers = (period) => (event ? [period.power_norm_kw] : [period.power_norm_kw, period.power_kw]);
  const inView = (period) => within(period.stw_knots, view[0]) && powers(period).some((kw) => within(kw, view[1]));
  const periods = filtered.filter((each) => (!view || inView(each)) && !(event && each.start.startsWith(event.date)));
  const { speed_knots: x, power_kw: y } = data.clean;
  const curve = { x, y, name: "reference", mode: "lines", line: { color: colours.second, width: 2.5 } };
  const bySpeed = [...periods].sort((one, other) => one.stw_knots - other.stw_knots);
  const table = Object.fromEntries(Object.keys(data.periods).map((name) => [name, periods.map((each) => each[name])]));
  const ranged = (side) => (view ? { range: [...view[side]] } : { autorange: true });
  return {
    traces: [...pointsOf(periods, event, colours), curve],
    layout: {
      xaxis: axis(colours, { title: { text: "speed, kn", standoff: 6, font: { size: 13 } }, ...ranged(0) }),
      yaxis: axis(colours, { tickformat: ",", ...ranged(1) }),
      hovermode: "closest",
    },
    points: {
      x: bySpeed.map((each) => each.stw_knots),
      y: bySpeed.map((each) => each.power_norm_kw),
      lines: bySpeed.map(linesOf),
    },
    unit: "delivered power, kW",
    note: noteOf(data, periods, event),
    table: event ? { ...table, side: periods.map((period) => sideOf(period, event)) } : table,
    file: `speed_power_${data.start.slice(0, 10)}_${dateOf(timeOf(data.end) - 1)}`,
  };
}

/** Starts the chart, and returns a function that fetches its data anew. */
export function startSpeed(section, loaded) {
  const field = (name) => section.querySelector(`[name=${name}]`), compared = field("event");
  let data, periods, view = null;

  const chosenEvent = () => data.events.find((event) => keyOf(event) === compared.value);
  const passes = (period) =>
    Object.entries(FILTERS).every(([name, [column, holds]]) => {
      const limit = (column === "displacement_t" ? typedTonnes : typedNumber)(field(name).value);
      return Number.isNaN(limit) || (period[column] !== null && holds(period[column], limit));
    });

  /** Each empty filter shows how far its values reach. */
  function showReach() {
    for (const [name, [column]] of Object.entries(FILTERS)) {
      const values = data.periods[column].filter((value) => value !== null);
      const reach = name === "lightest" ? Math.min(...values) : Math.max(...values);
      field(name).placeholder = values.length ? reach.toFixed(column === "displacement_t" ? 0 : 1) : "none";
    }
  }

  function query() {
    if (!span.range && !span.length) return {};
    const [start, end] = span.within(...wholeDays(data.record));
    return { start: iso(start), end: iso(end) };
  }

  async function load() {
    const found = await askPatiently("api/speed-power", query());
    periods = found.clean && periodsOf(found);
    if (!periods) return;
    data = found;
    const events = data.events.map((event) => [keyOf(event), `${event.date} ${event.words}`]);
    offer(compared, [["", "no event"], ...events.reverse()]);
    span.show([data.start, data.end].map(timeOf));
    showReach();
  }

  const { update, refresh } = loaders(section, load, () => chart.draw());
  const span = new SpanControls(section, () => {
    if (!span.range) compared.value = "";
    view = null;
    refresh();
  });
  function look(ranges) {
    view = ranges;
    update();
  }
  const chart = new Chart(section, loaded, {
    figure: (colours) => periods && figureOf(data, periods.filter(passes), chosenEvent(), view, colours),
    dragged: (x, y) => look(x && [x, y]),
    zoom(factor) {
      const scaled = ([low, high]) => [-1, 1].map((side) => (low + high + side * factor * (high - low)) / 2);
      look((view ?? [chart.plot.layout.xaxis.range, chart.plot.layout.yaxis.range]).map(scaled));
    },
  });
  for (const name of Object.keys(FILTERS)) field(name).addEventListener("input", update);
  compared.addEventListener("change", () => span.choose(compared.value ? around(chosenEvent(), data) : null));
  return refresh;
}
