// Sends the forms that change the logbook: those with a `data-to`.

import { typedNumber } from "./charts/words.js";
import { refresh } from "./live.js";
import { askPatiently } from "./requests.js";

let answerTimer;

function answer(text) {
  const notice = Object.assign(document.getElementById("answer"), { textContent: text, hidden: false });
  clearTimeout(answerTimer);
  answerTimer = setTimeout(() => (notice.hidden = true), 12000);
}

async function send(event) {
  const form = event.target, token = document.getElementById("token"), headers = { "Content-Type": "application/json" };
  if (!form.dataset.to) return;
  event.preventDefault();
  if (form.dataset.ask && !confirm(form.dataset.ask)) return;
  if (token) headers.Authorization = "Bearer " + token.value.replace(/[^ -~]/g, "?");
  const filled = [...form.elements].filter((field) => field.name && field.value);
  const values = filled.map(({ name, value, inputMode }) => [name, inputMode === "decimal" ? typedNumber(value) : value]);
  try {
    const body = JSON.stringify(Object.fromEntries(values));
    const done = await askPatiently(form.dataset.to, {}, { method: "POST", headers, body });
    answer("✓ " + done.message);
    form.reset();
    await refresh();
  } catch (error) {
    answer(error.cause === "refused" ? "✗ Not saved. " + error.message : "✗ No answer, so it may not have been saved.");
    if (/token/.test(error.message)) token?.focus();
  }
}

export function startForms() {
  document.addEventListener("submit", send);
}
