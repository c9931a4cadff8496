// Sends the whole form with each action, and brings the page in line with the reply. The server draws and escapes it.
"use strict";

const byId = (id) => document.getElementById(id);
const WAITING = { "add-source": "Listening…", listen: "Listening…", save: "Saving…" };
let queue = Promise.resolve(), waiting = 0, refusedAction = "open", unsaved = false, started = false, sayTimer;

function say(text, forMs) {
  byId("progress").textContent = text;
  clearTimeout(sayTimer);
  if (forMs) sayTimer = setTimeout(say, forMs, "");
}

// Nodes are changed where they stand, so the focus stays, and so does whatever was typed since the form was `sent`.
function patch(old, fresh, sent) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  const isField = old.matches("input, select, textarea");
  const value = isField && (old.name in sent && old.value !== sent[old.name] ? old.value : fresh.value);
  for (const name of old.getAttributeNames()) if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  patchChildren(old, fresh, sent);
  if (isField && old.value !== value) old.value = value;
}

function patchChildren(old, fresh, sent) {
  const ids = new Set([...fresh.children].map((child) => child.id));
  for (const child of [...old.children]) if (child.id && !ids.has(child.id)) child.remove();
  let next = old.firstChild;
  for (const child of [...fresh.childNodes]) {
    const match = child.id ? [...old.children].find((each) => each.id === child.id) : !next?.id && next;
    if (!match || match.nodeName !== child.nodeName) {
      old.insertBefore(child, next);
      continue;
    }
    while (next && next !== match) next = removed(next);
    next = match.nextSibling;
    patch(match, child, sent);
  }
  while (next) next = removed(next);
}

function removed(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

function showRefusal(status, text) {
  byId("refusal").textContent = "✗ " + text;
  byId("stale").hidden = status !== 409;
  byId("unlock").hidden = status !== 401;
  byId("refused").hidden = status === 401 && !byId("token").value;
  (status === 401 ? byId("token") : byId("refused")).focus();
}

// The daemon takes the port over from the set-up page, so for a moment nothing answers.
async function goToLivePage(address) {
  for (let tries = 0; ; tries++) {
    await new Promise((done) => setTimeout(done, 250));
    const up = address === "./" ? await fetch("api/status").then((reply) => reply.ok, () => false) : tries > 16;
    if (up) return location.assign(address);
    if (tries === 120) say("The settings are saved, but the live page does not answer. hullwatch's log says why.");
  }
}

async function send(action) {
  const form = byId("form"), verb = action.split(" ")[0], sent = Object.fromEntries(new FormData(form));
  const headers = { "Content-Type": "application/json" }, focused = document.activeElement;
  if (byId("token").value) headers.Authorization = "Bearer " + byId("token").value.replace(/[^ -~]/g, "?");
  if (WAITING[verb]) say(WAITING[verb]);
  let reply, body;
  try {
    const options = { method: "POST", headers, body: JSON.stringify({ action, form: sent }) };
    reply = await fetch("setup", { ...options, signal: AbortSignal.timeout(120000) });
    body = await reply.json();
  } catch {
    body = { error: "No answer from hullwatch. What you typed is still here, so try again." };
  }
  if (WAITING[verb]) say("");
  if (body.error) {
    refusedAction = action;
    return showRefusal(reply?.status, body.error);
  }
  byId("refused").hidden = byId("unlock").hidden = true;
  if (body.message || verb === "open") unsaved = false;
  if (body.message) say(body.message, body.html && body.message[0] === "✓" && 12000);
  if (!body.html) {
    started = form.inert = true;
    return body.next && goToLivePage(body.next);
  }
  const fresh = document.createElement("template");
  fresh.innerHTML = body.html;
  patchChildren(form, fresh.content, verb === "open" ? {} : sent);
  byId("live").hidden = !form.querySelector("[data-recording]");
  if (body.focus && [focused, document.body].includes(document.activeElement)) byId(body.focus)?.focus();
}

function act(action) {
  waiting++;
  byId("form").ariaBusy = "true";
  queue = queue.then(() => started || send(action)).finally(() => (byId("form").ariaBusy = String(--waiting > 0)));
}

addEventListener("DOMContentLoaded", () => {
  const form = byId("form");
  document.addEventListener("click", ({ target }) => {
    if (!target.dataset.action) return;
    unsaved ||= /^(add|remove)/.test(target.dataset.action);
    act(target.dataset.action);
  });
  document.addEventListener("submit", (event) => {
    event.preventDefault();
    if (event.target.id === "unlock") act(refusedAction);
  });
  form.addEventListener("input", () => (unsaved = true));
  form.addEventListener("change", ({ target }) => target.dataset.enter || act(target.dataset.change ?? "check"));
  form.addEventListener("keydown", ({ key, target }) => key === "Enter" && target.dataset.enter && act(target.dataset.enter));
  addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
  act("open");
});
