// Saving what a chart shows.

import { label } from "./words.js";

function save(href, download) {
  Object.assign(document.createElement("a"), { href, download }).click();
}

/** Text is quoted, and kept from being taken for a formula. */
function cell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = value.replace(/^[=+\-@\t\r]/, "'$&");
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Saves the table, which has an array for each column's name, as a CSV file. */
export function saveTable({ file, table }) {
  const columns = Object.values(table), rows = columns[0].map((_, row) => columns.map((column) => column[row]));
  const text = [Object.keys(table), ...rows].map((row) => row.map(cell).join() + "\n").join("");
  const address = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  save(address, `${file}.csv`);
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}

/** Saves the chart as a PNG file, with the lines of the title, and the legend that the page has beneath it. */
export async function savePicture({ file, traces, signs = [] }, title, layout) {
  const ofSigns = signs.map((sign) => ({ x: [null], y: [null], mode: "none", name: sign.join(": ") }));
  const inLegend = (trace) => ({ ...trace, name: label([trace.name ?? ""]), showlegend: Boolean(trace.name) });
  const named = [...traces, ...ofSigns].map(inLegend);
  const around = {
    title: { text: label(title), x: 0.01, y: 0.95, font: { size: 14 } },
    showlegend: true,
    legend: { orientation: "h", y: -0.14 },
    margin: { ...layout.margin, t: 90 },
  };
  const size = { format: "png", width: 1200, height: 600, scale: 1.5 };
  save(await Plotly.toImage({ data: named, layout: { ...layout, ...around } }, size), `${file}.png`);
}
