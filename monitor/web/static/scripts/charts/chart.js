// What the charts share: drawing with Plotly, reading the points by mouse or keyboard, zooming, and downloads.

import { savePicture, saveTable } from "./download.js";
import { layoutOf, legendOf, onPalette, palette } from "./look.js";
import { hoverLabel } from "./words.js";

const CONFIG = {
  displayModeBar: false, // the page's own buttons work by keyboard
  displaylogo: false,
  showSendToCloud: false,
  showTips: false,
  showAxisRangeEntryBoxes: false,
  typesetMath: false,
  doubleClick: "autosize",
  responsive: true,
};
const STEPS = { ArrowLeft: -1, ArrowRight: 1, PageUp: -30, PageDown: 30, Home: -Infinity, End: Infinity };
const ZOOMS = { in: [0.5, 0], out: [2, 0], earlier: [1, -0.5], later: [1, 0.5] };
const ZOOM_KEYS = { "+": "in", "=": "in", "-": "out" };

export class Chart {
  #figure = null;
  #at = null;

  /**
   * `figure(colours)` says what to show, or gives null while there is nothing:
   * its `traces` and `layout`; its `unit`, `note` and the `signs` for the legend; its `table` and `file` name;
   * and the `points` that can be read, with `x`, `y`, and for each its `lines` of plain text.
   * `zoom(factor, shift)` answers the buttons, `dragged(x, y)` gets new ranges or nulls, and `pick(x)` a chosen point.
   */
  constructor(section, loaded, { figure, zoom, dragged, pick }) {
    Object.assign(this, { section, loaded, figure, zoom, dragged, pick });
    this.plot = section.querySelector(".plot");
    this.plot.addEventListener("keydown", (event) => this.#key(event));
    for (const button of section.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => zoom(...ZOOMS[button.dataset.zoom]));
    }
    section.querySelector("[data-save=table]").addEventListener("click", () => saveTable(this.#figure));
    section.querySelector("[data-save=picture]").addEventListener("click", () => this.#savePicture());
    this.plot.addEventListener("mousedown", ({ button }) => button || this.#holdUntilReleased(), { capture: true });
    onPalette(() => this.#figure && this.draw());
  }

  async draw() {
    await this.loaded;
    await this.released;
    const colours = palette(), figure = (this.#figure = this.figure(colours));
    this.section.classList.toggle("drawn", Boolean(figure));
    if (!figure) return;
    const { x, y, lines } = figure.points, isFirst = !this.plot.on;
    const unseen = { mode: "lines", line: { width: 0, color: colours.card }, hoveron: "points", connectgaps: true };
    const readable = { x, y, ...unseen, hoverinfo: "text", hovertext: lines.map(hoverLabel) };
    const traces = figure.traces.map((trace) => ({ ...trace, hoverinfo: "skip" }));
    this.#say(".unit", figure.unit);
    this.#say(".note", figure.note);
    this.section.querySelector(".legend").replaceChildren(...legendOf(figure.traces, figure.signs));
    await Plotly.react(this.plot, [readable, ...traces], layoutOf(colours, figure.layout), CONFIG);
    if (isFirst) this.#listen();
    this.#read(this.plot.matches(":focus-visible") ? this.#place : -1);
  }

  #say(selector, text) {
    const element = this.section.querySelector(`.interactive ${selector}`);
    if (element.textContent !== text) element.textContent = text;
  }

  // Drawing anew in the middle of a drag would end it.
  #holdUntilReleased() {
    this.released = new Promise((release) => {
      addEventListener("mouseup", () => setTimeout(release), { once: true, capture: true });
    });
  }

  #listen() {
    this.plot.addEventListener("blur", () => this.#figure && this.#read(-1));
    this.plot.on("plotly_click", ({ points }) => this.pick?.(this.#figure.points.x[points[0].pointIndex]));
    this.plot.on("plotly_relayout", (change) => {
      if (change["xaxis.autorange"]) return this.dragged(null, null);
      if (!Object.keys(change).some((key) => /^[xy]axis\.range/.test(key))) return;
      this.dragged([...this.plot.layout.xaxis.range], [...this.plot.layout.yaxis.range]);
    });
  }

  /** The place among the points of the one that the keys were last on, or -1. */
  get #place() {
    const { x } = this.#figure.points;
    return this.#at && x[this.#at.place] === this.#at.x ? this.#at.place : x.indexOf(this.#at?.x);
  }

  #key(event) {
    if (!this.#figure || event.ctrlKey || event.metaKey || event.altKey) return;
    const { x } = this.#figure.points, { key } = event, place = this.#place;
    if (key in ZOOM_KEYS) this.zoom(...ZOOMS[ZOOM_KEYS[key]]);
    else if (key === "Enter" && place >= 0) this.pick?.(x[place]);
    else if (key in STEPS && x.length) {
      const from = place >= 0 ? place : STEPS[key] > 0 ? -1 : x.length;
      this.#read(Math.min(Math.max(from + STEPS[key], 0), x.length - 1));
    } else return;
    event.preventDefault();
  }

  /** Shows and says the point in this place, or none for -1. */
  #read(place) {
    const { x, lines } = this.#figure.points;
    this.#say(".readout", lines[place]?.join("; ") ?? "");
    Plotly.Fx.unhover(this.plot);
    if (place < 0) return;
    this.#at = { place, x: x[place] };
    Plotly.Fx.hover(this.plot, [{ curveNumber: 0, pointNumber: place }]);
  }

  #savePicture() {
    const { unit, note, layout } = this.#figure, heading = this.section.querySelector(".interactive h2").textContent;
    const title = [`${document.querySelector("h1").textContent}: ${heading}`, unit, note.slice(0, 150)];
    return savePicture(this.#figure, title, layoutOf(palette(), layout));
  }
}
