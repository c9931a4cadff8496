// Times and numbers as text. Times are milliseconds since 1970, and always shown in UTC.

export const SECOND = 1000, HOUR = 3600 * SECOND, DAY = 24 * HOUR;

export const iso = (time) => new Date(time).toISOString();
export const dateOf = (time) => iso(time).slice(0, 10);
export const clockOf = (text) => `${text.slice(0, 10)} ${text.slice(11, 19)}`;

/** The time of a date, of ISO text, or of what Plotly or a date field gives. */
export function timeOf(text) {
  const [date, clock = "00"] = text.replace("Z", "").split(/[ T]/);
  return Date.parse(`${date}T${clock.includes(":") ? clock : `${clock}:00`}Z`);
}

/** The midnights before and after a span that is given as text. */
export const wholeDays = ([start, end]) => [timeOf(start.slice(0, 10)), Math.ceil(timeOf(end) / DAY) * DAY];

const formats = [0, 1, 2, 3].map(
  (digits) => new Intl.NumberFormat("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
);
export const number = (value, digits = 0) => formats[digits].format(value).replace(/^-(?=[0.]*$)/, "");

/** The number that was typed with either decimal mark, or NaN. A field of type "number" would read 8,5 as 85. */
export const typedNumber = (text) => (text.trim() ? Number(text.replace(",", ".")) : NaN);
/** Likewise for tonnes, where a mark or space before the last three digits divides thousands. */
export const typedTonnes = (text) => typedNumber(text.trim().replace(/^([1-9]\d{0,2})[., ](?=\d{3}$)/, "$1"));

const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const wrapped = (text) => (text.length > 44 ? text.match(/\S.{0,43}(?=\s|$)|\S{44}/gs) ?? [] : text);

/** Lines of plain text as a label for Plotly, which would otherwise take some of it for HTML. */
export const label = (lines) => lines.map(escaped).join("<br>");
export const hoverLabel = (lines) => label(lines.flatMap(wrapped));

/** The value that this share of the values lies below. */
export function quantile(values, share) {
  const sorted = Float64Array.from(values).sort(), place = share * (sorted.length - 1);
  return (sorted[Math.floor(place)] + sorted[Math.ceil(place)]) / 2;
}

/** Gives a <select> these [value, text] pairs, unless it has them already, and keeps its choice if it can. */
export function offer(select, choices) {
  if (String(choices) === String([...select.options].map((each) => [each.value, each.text]))) return;
  const chosen = select.value;
  select.replaceChildren(...choices.map(([value, text]) => new Option(text, value, false, value === chosen)));
}
