// One or two channels over any span, with the periods marked beneath.

import { askPatiently, loaders } from "../requests.js";
import { Chart } from "./chart.js";
import { axis } from "./look.js";
import { SpanControls } from "./span.js";
import { HOUR, SECOND, clockOf, iso, number, offer, quantile, timeOf } from "./words.js";

const FOLLOW_EVERY_MS = 15 * SECOND;
const BASES = { samples: "the samples", means: "each period's mean" };
const THINNED = {
  extremes: "Thinned to the lowest and highest of each short stretch: zoom in for all.",
  spread: "Thinned to some spread evenly over the span, so a peak may be missed: zoom in for all.",
};

/** A line that breaks where values are missing, and dots for those that stand alone or are few. */
function curves(data, times, { name, label }, color, yaxis) {
  const values = data.channels[name], rows = times.map((_, row) => row).filter((row) => values[row] !== null);
  const steps = rows.slice(1).map((row, place) => times[row] - times[rows[place]]);
  const longest = Math.max(4 * quantile(steps, 0.5), (timeOf(data.end) - timeOf(data.start)) / 200);
  const joined = (place) => steps[place] <= longest, x = [], y = [];
  rows.forEach((row, place) => {
    x.push(data.time[row], ...(joined(place) ? [] : [null]));
    y.push(values[row], ...(joined(place) ? [] : [null]));
  });
  const dotted = rows.filter((_, place) => rows.length < 150 || !(joined(place - 1) || joined(place)));
  const dots = { x: dotted.map((row) => data.time[row]), y: dotted.map((row) => values[row]) };
  return [
    { x, y, yaxis, name: label.toLowerCase(), mode: "lines", line: { color, width: 1.3 } },
    { ...dots, yaxis, mode: "markers", marker: { color, size: 4 } },
  ];
}

/** A bar for each period: the valid ones in an upper row, and the refused in a lower. */
function bars({ periods, start, end }, isValid, color) {
  const hair = (timeOf(end) - timeOf(start)) / 1200, x = [];
  periods.status.forEach((status, row) => {
    if ((status === "valid") !== isValid) return;
    const first = timeOf(periods.start[row]), length = timeOf(periods.end[row]) - first;
    const drawn = length > 12 * hair ? length - 2 * hair : Math.max(length, hair); // a wide one shows where it ends
    x.push(periods.start[row], iso(first + drawn), null);
  });
  const y = x.map((time) => (time ? Number(isValid) : null)), name = isValid ? "valid periods" : "refused periods";
  return { x, y, name, yaxis: "y3", mode: "lines", line: { color, width: 9, simplify: false } };
}

/** For each time, the status of the period that it lies in, or null. */
function statuses({ periods }, times) {
  const [starts, ends] = [periods.start, periods.end].map((texts) => texts.map(timeOf));
  let row = 0;
  return times.map((time) => {
    while (ends[row] <= time) row++;
    return starts[row] <= time ? periods.status[row] : null;
  });
}

function noteOf({ time, channels, basis, thinned, periods }, shown) {
  const empty = shown.filter(({ name }) => channels[name].every((value) => value === null));
  const labels = empty.map(({ label }) => label.toLowerCase()).join(" or ");
  const lacking = labels && `Nothing was recorded in this time for ${labels}.`;
  if (!time.length) return lacking;
  const from = basis.map((each) => BASES[each]).join(" and, where there are none, ");
  const marked = periods.thinned && "Only some of the periods are marked.";
  return [`${number(time.length)} points, from ${from}.`, lacking, THINNED[thinned], marked].filter(Boolean).join(" ");
}

function linesOf(data, shown, row, status) {
  const lines = [`${clockOf(data.time[row])} UTC`];
  for (const { name, label, unit } of shown) {
    const value = data.channels[name][row];
    lines.push(value === null ? `${label} not known` : `${label} ${Number(value.toPrecision(7))} ${unit}`);
  }
  if (status) lines.push(status === "valid" ? "in a valid period" : `refused: ${data.periods.words[status] ?? status}`);
  return lines;
}

function figureOf(data, choices, colours) {
  const described = (name) => choices.find((each) => each.name === name) ?? { name, label: name, unit: "" };
  const shown = Object.keys(data.channels).map(described), first = data.channels[shown[0].name];
  const times = data.time.map(timeOf), status = statuses(data, times), tints = [colours.main, colours.second];
  const anywhere = first.find((value) => value !== null) ?? 0;
  const upright = (more) => axis(colours, { fixedrange: true, zeroline: false, ...more });
  const values = (place, more) => upright({ autorange: true, tickfont: { color: tints[place] }, ...more });
  const ofPeriods = { domain: [0, 0.11], range: [-0.6, 1.6], showgrid: false, tickvals: [0, 1], ticktext: ["✗", "✓"] };
  return {
    traces: [
      ...shown.flatMap((channel, place) => curves(data, times, channel, tints[place], place ? "y2" : "y")),
      bars(data, true, colours.soft),
      bars(data, false, colours.alarm),
    ],
    layout: {
      xaxis: axis(colours, { type: "date", range: [data.start, data.end], anchor: "y3", showspikes: true }),
      yaxis: values(0, { domain: [0.14, 1] }),
      yaxis2: values(1, { overlaying: "y", side: "right", showgrid: false, tickmode: "auto" }),
      yaxis3: upright(ofPeriods),
      hovermode: "x",
    },
    points: {
      x: data.time,
      y: first.map((value) => value ?? anywhere),
      lines: status.map((own, row) => linesOf(data, shown, row, own)),
    },
    unit: shown.map(({ label, unit }) => (unit ? `${label}, ${unit}` : label)).join("; on the right: "),
    note: noteOf(data, shown),
    table: { time: data.time, ...data.channels, status },
    file: `${shown.map(({ name }) => name).join("_")}_${data.start.slice(0, 10)}`,
  };
}

/** Starts the chart, and returns a function that brings it up to date. */
export function startChannels(section, loaded) {
  const selects = [...section.querySelectorAll("select")], isLive = "edition" in document.documentElement.dataset;
  let choices = [], record, data, fetchedAt = 0;

  async function load() {
    ({ channels: choices, record } = await askPatiently("api/channels"));
    const pairs = choices.map(({ name, label }) => [name, label]);
    offer(selects[0], pairs);
    offer(selects[1], [["", "nothing"], ...pairs]);
  }

  const { update, refresh } = loaders(section, load, async () => {
    fetchedAt = performance.now();
    if (!choices.length) return;
    const range = span.within(...record.map(timeOf)), channels = selects.map((select) => select.value).filter(Boolean);
    data = await askPatiently("api/samples", { channels, start: iso(range[0]), end: iso(range[1]) });
    await chart.draw();
    span.show(range);
  });
  const span = new SpanControls(section, () => (span.range ? update() : refresh()));
  span.length = isLive ? HOUR : null;
  const chart = new Chart(section, loaded, {
    figure: (colours) => figureOf(data, choices, colours),
    zoom: (factor, shift) => span.zoom(factor, shift),
    dragged: (x) => span.choose(x && x.map(timeOf)),
  });
  for (const select of selects) select.addEventListener("change", update);
  document.addEventListener("click", ({ target: { dataset } }) => {
    if (!dataset.channelsOn || !data) return;
    span.choose([timeOf(dataset.channelsOn), timeOf(dataset.channelsOn) + 24 * HOUR]);
    chart.plot.focus();
  });

  // Only a short span that ends now follows the ship, and only while it can be seen: it costs the daemon time.
  document.addEventListener("refreshed", () => {
    const { top, bottom } = section.getBoundingClientRect();
    const follows = !span.range && span.length && span.length <= HOUR;
    const isDue = performance.now() - fetchedAt > FOLLOW_EVERY_MS;
    if (follows && isDue && top < innerHeight && bottom > 0) refresh();
  });
  return () => data || refresh();
}
