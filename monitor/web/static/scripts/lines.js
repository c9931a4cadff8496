// Each source's latest raw lines and errors, kept up to date while they are open and not held.

import { ask } from "./requests.js";

function fill(box, entries, ifNone) {
  const lines = entries.map(({ time, text }) => `${time.slice(5, 19).replace("T", " ")}  ${text}`);
  const text = lines.reverse().join("\n") || ifNone;
  if (box.textContent !== text) box.textContent = text;
}

async function update(details) {
  const [linesBox, errorsBox] = details.querySelectorAll("pre");
  try {
    const { lines, errors } = await ask(details.querySelector("a").href);
    fill(linesBox, lines, "Nothing has been received.");
    fill(errorsBox, errors, "None.");
  } catch {
    // The page's notice says that there is no contact, and the lines keep their times.
  }
}

export function startLines() {
  const section = document.getElementById("lines");
  if (!section) return;
  section.addEventListener("toggle", ({ target }) => target.open && update(target), { capture: true });
  document.addEventListener("refreshed", () => {
    if (!section.querySelector("[name=hold]").checked) section.querySelectorAll("details[open]").forEach(update);
  });
}
