// Speed against power, filtered by load, weather and date, or compared before and after an event.

import { askPatiently, loader } from "../requests.js";
import { Chart } from "./chart.js";
import { axis } from "./look.js";
import { SpanControls } from "./span.js";
import { DAY, clockOf, dateOf, iso, number, offer, quantile, timeOf } from "./words.js";

const COMPARED_DAYS = 90;
const FILTERS = {
  lightest: ["displacement_t", (value, limit) => value >= limit],
  heaviest: ["displacement_t", (value, limit) => value <= limit],
  wind: ["wind_10m_ms", (value, limit) => value <= limit],
  waves: ["wave_hs_m", (value, limit) => value <= limit],
};
const keyOf = (event) => `${event.date} ${event.kind}`;

function periodsOf({ periods }) {
  return periods.start.map((_, row) => Object.fromEntries(Object.entries(periods).map(([name, values]) => [name, values[row]])));
}

/** Up to 90 days on each side of the event, stopping at the nearest others that may have changed the ship. */
function around(event, events) {
  const time = timeOf(event.date);
  const others = events.filter((each) => each.kind !== "inspection").map((each) => timeOf(each.date));
  return [
    Math.max(time - COMPARED_DAYS * DAY, ...others.filter((other) => other < time).map((other) => other + DAY)),
    Math.min(time + (COMPARED_DAYS + 1) * DAY, ...others.filter((other) => other > time)),
  ];
}

function linesOf(period) {
  const weather = [["wind", period.wind_10m_ms, "m/s"], ["waves", period.wave_hs_m, "m"]].filter(([, value]) => value !== null);
  return [
    `${clockOf(period.start)} UTC`,
    `${number(period.stw_knots, 2)} kn, ${number(period.power_kw)} kW as measured`,
    `${number(period.power_norm_kw)} kW normalised: ${number(100 * period.p_k, 1)} % extra`,
    [`${number(period.displacement_t)} t`, ...weather.map(([name, value, unit]) => `${name} ${number(value, 1)} ${unit}`)].join(", "),
  ];
}

function comparison(event, sides) {
  const medians = Object.entries(sides).map(([side, periods]) =>
    periods.length ? `${number(100 * quantile(periods.map((each) => each.p_k), 0.5), 1)} % ${side} (${number(periods.length)} periods)` : `not known ${side}`,
  );
  const judged = event.change ? ` The trend puts the event's own effect at ${event.change}.` : "";
  return `Their median extra power is ${medians.join(" and ")}, without the day itself.${judged}`;
}

function figureOf(data, filtered, event, view, colours) {
  const inView = (period) => !view || [period.stw_knots, period.power_norm_kw].every((value, side) => value >= view[side][0] && value <= view[side][1]);
  const sideOf = (period) => (period.start.slice(0, 10) < event.date ? "before" : "after");
  const periods = filtered.filter((period) => inView(period) && !(event && period.start.startsWith(event.date)));
  const size = periods.length > 400 ? 4.5 : 7;
  const dots = (some, power, name, marker) => ({ x: some.map((each) => each.stw_knots), y: some.map((each) => each[power]), name, mode: "markers", marker });
  const cross = (color) => ({ symbol: "x-thin", size, color, line: { color, width: 1.2 } }), dot = { size, color: colours.main, opacity: 0.8 };
  const sides = event && Object.fromEntries(["before", "after"].map((side) => [side, periods.filter((each) => sideOf(each) === side)]));
  const traces = event
    ? [dots(sides.before, "power_norm_kw", "before, normalised", cross(colours.ink)), dots(sides.after, "power_norm_kw", "after, normalised", dot)]
    : [dots(periods, "power_kw", "as measured", cross(colours.soft)), dots(periods, "power_norm_kw", "normalised", dot)];
  traces.push({ x: data.clean.speed_knots, y: data.clean.power_kw, name: "reference", mode: "lines", line: { color: colours.second, width: 2.5 } });
  const bySpeed = [...periods].sort((one, other) => one.stw_knots - other.stw_knots);
  const table = Object.fromEntries(Object.keys(data.periods).map((name) => [name, periods.map((each) => each[name])]));
  const ranged = (side) => (view ? { range: [...view[side]] } : { autorange: true });
  const notes = [
    `${number(periods.length)} of ${number(data.periods.start.length)} periods are shown.`,
    data.thinned && "Thinned: these are spread evenly over the dates, from more. Choose fewer days to see them all.",
    event && comparison(event, sides),
  ];
  return {
    traces,
    layout: {
      xaxis: axis(colours, { title: { text: "speed, kn", standoff: 6, font: { size: 13 } }, ...ranged(0) }),
      yaxis: axis(colours, { tickformat: ",", ...ranged(1) }),
      hovermode: "closest",
    },
    points: { x: bySpeed.map((each) => each.stw_knots), y: bySpeed.map((each) => each.power_norm_kw), lines: bySpeed.map(linesOf) },
    unit: "delivered power, kW",
    note: notes.filter(Boolean).join(" "),
    table: event ? { ...table, side: periods.map(sideOf) } : table,
    file: `speed_power_${data.start.slice(0, 10)}_${dateOf(timeOf(data.end) - 1)}`,
  };
}

/** Starts the chart, and returns a function that fetches its data anew. */
export function startSpeed(section, loaded) {
  const field = (name) => section.querySelector(`[name=${name}]`), compared = field("event");
  let data, periods, outdated, view = null;

  const chosenEvent = () => data.events.find((event) => keyOf(event) === compared.value);
  const passes = (period) =>
    Object.entries(FILTERS).every(([name, [column, holds]]) => {
      const { value, valueAsNumber } = field(name);
      return !value || (period[column] !== null && holds(period[column], valueAsNumber));
    });

  /** Each empty filter shows how far its values reach. */
  function showReach() {
    for (const [name, [column]] of Object.entries(FILTERS)) {
      const values = data.periods[column].filter((value) => value !== null), digits = column.endsWith("_t") ? 0 : 1;
      field(name).placeholder = values.length ? (name === "lightest" ? Math.min : Math.max)(...values).toFixed(digits) : "none";
    }
  }

  function query() {
    if (!span.range && !span.length) return {};
    const [start, end] = span.within(timeOf(data.record[0].slice(0, 10)), Math.ceil(timeOf(data.record[1]) / DAY) * DAY);
    return { start: iso(start), end: iso(end) };
  }

  const update = loader(section, async () => {
    if (outdated) {
      outdated = false;
      const found = await askPatiently("api/speed-power", query());
      periods = found.clean && periodsOf((data = found));
      if (periods) {
        offer(compared, [["", "no event"], ...data.events.map((event) => [keyOf(event), `${event.date} ${event.words}`]).reverse()]);
        span.show([data.start, data.end].map(timeOf));
        showReach();
      }
    }
    await chart.draw();
  });
  const refresh = () => ((outdated = true), update());
  const span = new SpanControls(section, () => {
    if (!span.range) compared.value = "";
    view = null;
    refresh();
  });
  const look = (ranges) => ((view = ranges), update());
  const chart = new Chart(section, loaded, {
    figure: (colours) => periods && figureOf(data, periods.filter(passes), chosenEvent(), view, colours),
    dragged: (x, y) => look(x && [x, y]),
    zoom(factor) {
      const scaled = ([low, high]) => [-1, 1].map((side) => (low + high + side * factor * (high - low)) / 2);
      look((view ?? [chart.plot.layout.xaxis.range, chart.plot.layout.yaxis.range]).map(scaled));
    },
  });
  for (const name of Object.keys(FILTERS)) field(name).addEventListener("input", update);
  compared.addEventListener("change", () => span.choose(compared.value ? around(chosenEvent(), data.events) : null));
  return refresh;
}
