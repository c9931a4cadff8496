// The day and night palettes. This runs before the page is painted, so that a dark bridge gets no white flash.
"use strict";

document.documentElement.dataset.palette = localStorage.palette ?? "";

addEventListener("DOMContentLoaded", () => {
  document.getElementById("palette")?.addEventListener("click", () => {
    const root = document.documentElement, night = getComputedStyle(root).colorScheme === "dark";
    root.dataset.palette = localStorage.palette = night ? "day" : "night";
  });
});
