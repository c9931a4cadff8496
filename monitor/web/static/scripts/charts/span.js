// The controls that choose a span of time: two date fields, the usual lengths, and zooming and moving.

import { DAY, SECOND, iso, timeOf } from "./words.js";

const EARLIEST = Date.UTC(1970, 0), LATEST = Date.UTC(2199, 0);

export class SpanControls {
  /** What the user chose: a fixed `range`, or a `length` back from the record's end, or neither for the usual. */
  range = null;
  length = null;
  #shown = null;

  constructor(section, changed) {
    this.changed = changed;
    this.fields = ["from", "to"].map((name) => section.querySelector(`[name=${name}]`));
    this.lengths = [...section.querySelectorAll("[data-days]")];
    this.inDays = this.fields[0].type === "date";
    for (const field of this.fields) field.addEventListener("change", () => this.#typed());
    for (const button of this.lengths) {
      button.addEventListener("click", () => this.choose(null, Number(button.dataset.days) * DAY || null));
    }
  }

  choose(range, length = null) {
    const step = this.inDays ? DAY : SECOND;
    if (range) {
      const start = Math.min(Math.max(Math.floor(range[0] / step) * step, EARLIEST), LATEST);
      range = [start, Math.min(Math.max(Math.ceil(range[1] / step) * step, start + step), LATEST + step)];
    }
    Object.assign(this, { range, length });
    this.changed();
  }

  /** Multiplies the length by `factor`, and moves by `shift` times the length. */
  zoom(factor, shift = 0) {
    if (!this.#shown) return;
    const [start, end] = this.range ?? this.#shown, middle = (start + end) / 2 + shift * (end - start);
    const step = this.inDays ? DAY : SECOND, length = Math.max(Math.round((factor * (end - start)) / step), 1) * step;
    const first = Math.floor((middle - length / 2) / step) * step;
    this.choose([first, first + length]);
  }

  /** The range to show, of a record that runs from `first` to `last`. */
  within(first, last) {
    return this.range ?? [this.length ? Math.max(last - this.length, first) : first, last];
  }

  /** Puts the range that was drawn into the fields, unless the user is typing in them. */
  show(range) {
    this.#shown = range;
    for (const button of this.lengths) {
      const length = Number(button.dataset.days) * DAY || null;
      button.setAttribute("aria-pressed", !this.range && length === this.length);
    }
    if (this.fields.includes(document.activeElement)) return;
    const texts = this.inDays ? [range[0], range[1] - 1].map((time) => iso(time).slice(0, 10)) : range.map(iso);
    this.fields.forEach((field, place) => (field.value = texts[place].slice(0, 19)));
    this.#markOrder(true);
  }

  #markOrder(inOrder) {
    this.fields[1].setCustomValidity(inOrder ? "" : "This must be after the start.");
  }

  #typed() {
    if (this.fields.some((field) => !field.value || field.validity.rangeUnderflow)) return; // a year half typed
    const [start, last] = this.fields.map((field) => timeOf(field.value)), end = last + (this.inDays ? DAY : 0);
    this.#markOrder(end > start);
    if (end > start) this.choose([start, end]);
  }
}
