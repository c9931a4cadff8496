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
export function saveTable(name, table) {
  const columns = Object.values(table), rows = columns[0].map((_, row) => columns.map((column) => column[row]));
  const text = [Object.keys(table), ...rows].map((row) => row.map(cell).join() + "\n").join("");
  const address = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  save(address, `${name}.csv`);
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}

/** Saves the chart as a PNG file, with the title and legend that the page has around it. */
export async function savePicture(name, title, data, layout) {
  const named = data.map((trace) => ({ ...trace, name: label([trace.name ?? ""]), showlegend: Boolean(trace.name) }));
  const around = {
    title: { text: title.map((line) => label([line]).replaceAll("<br>", " ")).join("<br>"), x: 0.01, y: 0.95 },
    showlegend: true,
    legend: { orientation: "h", y: -0.14 },
    margin: { ...layout.margin, t: 90 },
  };
  const size = { format: "png", width: 1200, height: 600, scale: 1.5 };
  save(await Plotly.toImage({ data: named, layout: { ...layout, ...around } }, size), `${name}.png`);
}
