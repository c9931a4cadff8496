// Times and numbers as text. Times are milliseconds since 1970, and always shown in UTC.

export const SECOND = 1000, HOUR = 3600 * SECOND, DAY = 24 * HOUR;

export const iso = (time) => new Date(time).toISOString();
export const dateOf = (time) => iso(time).slice(0, 10);
export const clockOf = (text) => `${text.slice(0, 10)} ${text.slice(11, 19)}`;

/** The time of a date, of ISO text, or of what Plotly or a date field gives. */
export const timeOf = (text) => Date.parse(text.length > 10 ? text.replace(" ", "T").replace(/T\d\d$/, "$&:00").replace(/Z?$/, "Z") : text);

const formats = [0, 1, 2, 3].map(
  (digits) => new Intl.NumberFormat("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
);
export const number = (value, digits = 0) => formats[digits].format(value).replace(/^-(?=[0.]*$)/, "");

/** Lines of plain text as a label for Plotly, which would otherwise take some of it for HTML. */
export function label(lines) {
  const wrapped = lines.flatMap((line) => (line.length > 44 ? line.match(/\S.{0,43}(?=\s|$)|\S{44}/gs) ?? [] : line));
  return wrapped.map((line) => line.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;")).join("<br>");
}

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
