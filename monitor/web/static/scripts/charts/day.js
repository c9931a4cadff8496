// One day's periods, in a table that the server draws.

import { draw } from "../parts.js";
import { askPatiently, loader } from "../requests.js";
import { DAY, dateOf, timeOf } from "./words.js";

/** Starts the section, and returns a function that shows a date in it. */
export function startDay(section) {
  const form = section.querySelector("form"), field = form.elements.day;
  let date = field.value;
  const update = loader(section, async () => draw((await askPatiently("parts/day", { day: date })).parts));

  function show(chosen) {
    date = field.value = chosen;
    return update();
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    show(field.value);
  });
  section.addEventListener("click", ({ target: { dataset } }) => {
    if (dataset.step) show(dateOf(timeOf(date) + dataset.step * DAY));
  });
  return async (chosen) => {
    await show(chosen);
    section.querySelector("h2").focus({ preventScroll: true });
    section.scrollIntoView({ block: "nearest" });
  };
}
