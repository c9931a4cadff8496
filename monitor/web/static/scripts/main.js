// Starts the page. The verdict is in the HTML, so nothing here holds it up.

import { startCharts } from "./charts/start.js";
import { startForms } from "./forms.js";
import { startLines } from "./lines.js";
import { startRefreshing } from "./live.js";

if ("edition" in document.documentElement.dataset) {
  startForms();
  startLines();
  startRefreshing();
}
startCharts();
