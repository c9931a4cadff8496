// Puts the HTML that the server has drawn into the page, and keeps what the user was doing there.

const CONTROLS = "a, button, input, select, summary, [tabindex]";
const drawn = {};

/** What a control is known by from one drawing to the next. */
function nameOf(control) {
  const form = control.form, which = form?.querySelector("[name=date], [name=time]")?.defaultValue;
  return [control.tagName, form?.dataset.to, which, control.name || control.textContent].join();
}

function isEdited(control) {
  if (control.tagName === "SELECT") return [...control.options].some((each) => each.selected && !each.defaultSelected);
  return control.tagName === "INPUT" && control.value !== control.defaultValue;
}

function replace(part, html) {
  const before = [...part.querySelectorAll(CONTROLS)];
  const edits = new Map(before.filter(isEdited).map((control) => [nameOf(control), control.value]));
  const focused = before.includes(document.activeElement) && nameOf(document.activeElement);
  const open = [...part.querySelectorAll("details")].map((details) => details.open);
  part.innerHTML = html;
  part.querySelectorAll("details").forEach((details, place) => (details.open = open[place] ?? details.open));
  const after = [...part.querySelectorAll(CONTROLS)];
  for (const control of after) if (edits.has(nameOf(control))) control.value = edits.get(nameOf(control));
  if (!focused) return;
  part.tabIndex = -1; // where the focus stays if its control is gone
  (after.find((control) => nameOf(control) === focused) ?? part).focus({ preventScroll: true });
}

/** Fills each element that has a `data-part`, unless its HTML is as it was. */
export function draw(parts) {
  for (const [name, html] of Object.entries(parts)) {
    if (drawn[name] !== html) replace(document.querySelector(`[data-part=${name}]`), (drawn[name] = html));
  }
}
