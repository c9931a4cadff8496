// How the charts look: the page's palette and type, and the legend.

const SVG = "http://www.w3.org/2000/svg";

export function palette() {
  const style = getComputedStyle(document.documentElement);
  const names = ["card", "ink", "soft", "rule", "main", "wash", "second", "alarm"];
  return Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]));
}

/** Calls `redraw` whenever the palette changes, by the button or by the device's setting. */
export function onPalette(redraw) {
  new MutationObserver(redraw).observe(document.documentElement, { attributeFilter: ["data-palette"] });
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
}

export function axis(colours, more) {
  const lines = { gridcolor: colours.rule, zerolinecolor: colours.soft };
  const spikes = { spikecolor: colours.soft, spikethickness: -1, spikemode: "across", spikedash: "solid" };
  return { ...lines, ...spikes, automargin: true, exponentformat: "none", ...more };
}

export function layoutOf(colours, own) {
  const { fontFamily, fontSize } = getComputedStyle(document.body), size = 0.8 * parseFloat(fontSize);
  return {
    paper_bgcolor: colours.card,
    plot_bgcolor: colours.card,
    font: { family: fontFamily, size, color: colours.soft },
    hoverlabel: { bgcolor: colours.card, bordercolor: colours.soft, align: "left", font: { size, color: colours.ink } },
    margin: { l: 3.4 * size, r: size, t: size / 2, b: 2.2 * size, pad: 4 },
    showlegend: false,
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must be able to scroll the page
    ...own,
  };
}

function strokeOf({ mode, fill, fillcolor, line, marker }) {
  if (fill) return { d: "M1 1h24v10h-24z", fill: fillcolor };
  if (marker?.symbol) return { d: "M10 3l6 6m0 -6l-6 6", stroke: marker.color };
  if (mode === "markers") return { d: "M13 6h0", stroke: marker.color, "stroke-width": 6, "stroke-linecap": "round" };
  return { d: "M1 6h24", stroke: line.color, "stroke-width": line.width, "stroke-dasharray": line.dash ?? "none" };
}

function svgElement(tag, attributes) {
  const made = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

function holding(parent, ...children) {
  parent.append(...children);
  return parent;
}

/** An item for each trace that has a name, and for each of the `signs`, which are [sign, words]. */
export function legendOf(traces, signs = []) {
  const item = (mark, words) => holding(document.createElement("span"), mark, " ", words);
  const swatch = (trace) =>
    holding(svgElement("svg", { width: 26, height: 12, "aria-hidden": true }), svgElement("path", strokeOf(trace)));
  return [
    ...traces.filter((trace) => trace.name && trace.x.length).map((trace) => item(swatch(trace), trace.name)),
    ...signs.map(([sign, words]) => item(holding(document.createElement("b"), sign), words)),
  ];
}
