// Loads the chart library once the verdict has been painted, and starts each chart.

import { startChannels } from "./channels.js";
import { startDay } from "./day.js";
import { startSpeed } from "./speed.js";
import { startTrend } from "./trend.js";

const byId = (id) => document.getElementById(id);

function loadLibrary(src) {
  return new Promise((onload, onerror) => {
    const add = () => document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror }));
    requestAnimationFrame(() => setTimeout(add));
  });
}

export async function startCharts() {
  const showDay = startDay(byId("day")), { library } = document.documentElement.dataset;
  if (!library) return;
  const loaded = loadLibrary(library).catch(() => {
    throw new Error("The chart library could not be loaded. Reload the page.", { cause: "refused" });
  });
  const refreshes = [startTrend(byId("trend"), loaded, showDay), startSpeed(byId("speed"), loaded)];
  refreshes.push(startChannels(byId("channels"), loaded));
  document.addEventListener("verdict", () => refreshes.forEach((refresh) => refresh()));
  for (const refresh of refreshes) await refresh();
}
