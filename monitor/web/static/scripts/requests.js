// Asking the server.

const PATIENCE_MS = 5000, LONG_PATIENCE_MS = 30000;

/** The JSON reply. An error's cause is "refused" if the server said why. */
export async function ask(path, options = {}) {
  const reply = await fetch(path, { signal: AbortSignal.timeout(PATIENCE_MS), ...options });
  const body = await reply.json();
  if (!reply.ok) throw new Error(body.error, { cause: "refused" });
  return body;
}

/** As `ask`, for what may have to wait for the disk. */
export function askPatiently(path, query = {}, options = {}) {
  const search = String(new URLSearchParams(query));
  return ask(search ? `${path}?${search}` : path, { signal: AbortSignal.timeout(LONG_PATIENCE_MS), ...options });
}

/**
 * A function that does `work` for a section, marks the section as busy meanwhile, and shows any failure in it.
 * Calls that come meanwhile make one more run, so that quick zooming does not queue up requests.
 */
export function loader(section, work) {
  const failure = section.querySelector(".failure");
  let running = null, again = false;
  async function run() {
    section.setAttribute("aria-busy", "true");
    do {
      again = false;
      try {
        await work();
        failure.textContent = "";
      } catch (error) {
        const unanswered = error.name === "TimeoutError" || /fetch|load failed/i.test(error.message);
        failure.textContent = `✗ This is not up to date. ${unanswered ? "hullwatch did not answer." : error.message}`;
        if (!unanswered && error.cause !== "refused") reportError(error);
      }
    } while (again);
    running = null;
    section.setAttribute("aria-busy", "false");
  }
  return () => {
    again = true;
    return (running ??= run());
  };
}

/** Two functions for a chart: `update` only does `show`, and `refresh` does `load` first. A failed load is owed. */
export function loaders(section, load, show) {
  let asked = 0, loaded = 0;
  const update = loader(section, async () => {
    const wanted = asked;
    if (loaded !== wanted) await load();
    loaded = wanted;
    await show();
  });
  function refresh() {
    asked++;
    return update();
  }
  return { update, refresh };
}
