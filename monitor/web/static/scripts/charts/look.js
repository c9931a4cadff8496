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
  const spikes = { spikecolor: colours.soft, spikethickness: -1, spikemode: "across", spikedash: "solid" };
  return { gridcolor: colours.rule, zerolinecolor: colours.soft, automargin: true, exponentformat: "none", ...spikes, ...more };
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

function swatch({ mode, fill, fillcolor, line, marker }) {
  const svg = document.createElementNS(SVG, "svg"), path = svg.appendChild(document.createElementNS(SVG, "path"));
  let looks = { d: "M1 6h24", stroke: line?.color, "stroke-width": Math.min(line?.width, 8) };
  if (line?.dash) looks["stroke-dasharray"] = line.dash.replaceAll("px", "");
  if (fill) looks = { d: "M1 1h24v10h-24z", fill: fillcolor };
  if (mode === "markers") looks = { d: "M13 6h0", stroke: marker.color, "stroke-width": marker.size, "stroke-linecap": "round" };
  if (marker?.symbol) looks = { d: "M10 3l6 6m0 -6l-6 6", stroke: marker.color };
  for (const [name, value] of Object.entries(looks)) path.setAttribute(name, value);
  for (const [name, value] of Object.entries({ width: 26, height: 12, "aria-hidden": true })) svg.setAttribute(name, value);
  return svg;
}

/** An item for each trace that has a name, and for each of the `signs`, which are [sign, words]. */
export function legendOf(traces, signs = []) {
  const element = (tag, ...children) => {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  };
  return [
    ...traces.filter((trace) => trace.name && trace.x.length).map((trace) => element("span", swatch(trace), " ", trace.name)),
    ...signs.map(([sign, words]) => element("span", element("b", sign), " ", words)),
  ];
}
