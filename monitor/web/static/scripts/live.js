// Keeps the page up to date on board. Others hear of it by the events "refreshed" and, for a new verdict, "verdict".

import { draw } from "./parts.js";
import { ask, askPatiently } from "./requests.js";

const EVERY_MS = 2000;
const root = document.documentElement;
let heardAt = new Date();

function showContact(there) {
  if (there) heardAt = new Date();
  const notice = document.getElementById("offline"), since = heardAt.toISOString().slice(0, 19).replace("T", " ");
  const text = there ? "" : `⚠ No contact with hullwatch since ${since} UTC. Everything on this page is old.`;
  if (notice.textContent !== text) notice.textContent = text;
  notice.hidden = there;
  document.body.classList.toggle("offline", !there);
}

export async function refresh() {
  try {
    const live = await ask("parts/live");
    if (live.build !== root.dataset.build) return location.reload();
    draw(live.parts);
    if (live.edition !== root.dataset.edition) {
      const history = await askPatiently("parts/history", location.search);
      draw(history.parts);
      root.dataset.edition = history.edition;
      document.dispatchEvent(new Event("verdict"));
    }
    showContact(true);
    document.dispatchEvent(new Event("refreshed"));
  } catch {
    showContact(false);
  }
}

// A page on the bridge stays open for weeks, and must not offer the day on which it was opened.
function offerToday() {
  const field = document.querySelector("#logbook [name=date]"), today = new Date().toISOString().slice(0, 10);
  if (field && field.defaultValue !== today) field.defaultValue = today;
}

async function keepRefreshing() {
  offerToday();
  if (!document.hidden) await refresh();
  setTimeout(keepRefreshing, EVERY_MS);
}

export function startRefreshing() {
  document.addEventListener("visibilitychange", refresh);
  keepRefreshing();
}
