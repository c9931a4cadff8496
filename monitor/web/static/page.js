// Keeps the page up to date, and sends its forms. The daemon draws every part.
"use strict";

const EVERY_MS = 2000, PATIENCE_MS = 5000;
const root = document.documentElement, drawn = {};
const byId = (id) => document.getElementById(id);
let heardAt = new Date(), answerTimer;

root.dataset.palette = localStorage.palette ?? "";

function switchPalette() {
  const night = getComputedStyle(root).colorScheme === "dark";
  root.dataset.palette = localStorage.palette = night ? "day" : "night";
}

async function ask(path, options = {}) {
  const reply = await fetch(path, { signal: AbortSignal.timeout(PATIENCE_MS), ...options });
  const body = await reply.json();
  if (!reply.ok) throw new Error(body.error, { cause: "refused" });
  return body;
}

// A part that is as it was is left alone, so that what is being typed in it stays.
function draw(parts) {
  for (const [id, html] of Object.entries(parts)) {
    if (drawn[id] === html) continue;
    const open = byId(id).querySelector("details[open]");
    byId(id).innerHTML = drawn[id] = html;
    if (open) byId(id).querySelector("details")?.setAttribute("open", "");
  }
}

function showContact(there) {
  if (there) heardAt = new Date();
  const since = heardAt.toISOString().slice(0, 19).replace("T", " ");
  const text = there ? "" : `⚠ No contact with hullwatch since ${since} UTC. Everything on this page is old.`;
  if (byId("offline").textContent !== text) byId("offline").textContent = text;
  byId("offline").hidden = there;
  document.body.classList.toggle("offline", !there);
}

async function refresh() {
  try {
    const live = await ask("parts/live");
    if (live.build !== root.dataset.build) return location.reload();
    draw(live.parts);
    if (live.edition !== root.dataset.edition) {
      const history = await ask("parts/history" + location.search);
      draw(history.parts);
      root.dataset.edition = history.edition;
    }
    showContact(true);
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

function answer(text) {
  Object.assign(byId("answer"), { textContent: text, hidden: false });
  clearTimeout(answerTimer);
  answerTimer = setTimeout(() => (byId("answer").hidden = true), 12000);
}

async function send(event) {
  event.preventDefault();
  const form = event.target, headers = { "Content-Type": "application/json" };
  if (form.dataset.ask && !confirm(form.dataset.ask)) return;
  if (byId("token")) headers.Authorization = "Bearer " + byId("token").value.replace(/[^ -~]/g, "?");
  const filled = [...form.elements].filter((field) => field.name && field.value);
  const values = filled.map((field) => [field.name, field.type === "number" ? field.valueAsNumber : field.value]);
  try {
    const body = JSON.stringify(Object.fromEntries(values));
    const done = await ask(form.dataset.to, { method: "POST", headers, body, signal: AbortSignal.timeout(30000) });
    answer("✓ " + done.message);
    form.reset();
    await refresh();
  } catch (error) {
    answer(error.cause === "refused" ? "✗ Not saved. " + error.message : "✗ No answer, so it may not have been saved.");
    if (/token/.test(error.message)) byId("token")?.focus();
  }
}

addEventListener("DOMContentLoaded", () => {
  byId("palette").addEventListener("click", switchPalette);
  document.addEventListener("submit", send);
  document.addEventListener("visibilitychange", refresh);
  keepRefreshing();
});
