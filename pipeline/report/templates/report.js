"use strict";
for (const box of document.querySelectorAll(".table")) {
  const body = box.querySelector("tbody");
  const heads = [...box.querySelectorAll("th")];
  const names = heads.map((head) => head.textContent.toLowerCase());
  const rows = [...body.rows];

  heads.forEach((head, column) => head.addEventListener("click", () => {
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    heads.forEach((other) => other.removeAttribute("aria-sort"));
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    body.append(...[...body.rows].sort((first, second) => {
      const a = first.cells[column], b = second.cells[column];
      if (!a.textContent || !b.textContent) return !a.textContent - !b.textContent; // empty cells go last
      if (a.dataset.v && b.dataset.v) return sign * (a.dataset.v - b.dataset.v);
      return sign * a.textContent.localeCompare(b.textContent, "en", {numeric: true});
    }));
  }));

  box.querySelector("input")?.addEventListener("input", (event) => {
    const words = event.target.value.toLowerCase().replace(/\s*=\s*/g, "=").split(/\s+/).filter(Boolean);
    for (const row of rows) {
      const cells = [...row.cells].map((cell) => cell.textContent.toLowerCase());
      row.hidden = !words.every((word) => cells.some((text, i) => text.includes(word) || word === `${names[i]}=${text}`));
    }
    box.querySelector("output").textContent = words.length ? `${rows.filter((row) => !row.hidden).length} of ${rows.length}` : "";
  });
}
for (const picture of document.querySelectorAll(".picture")) {
  picture.addEventListener("click", () => picture.classList.toggle("large"));
}
// On a phone the recommendations come before the contents.
document.querySelector("nav details").open = matchMedia("screen and (min-width: 62rem)").matches;

// Everything is unfolded in print. The style sheet does it too, for browsers that know ::details-content.
let foldedBeforePrint = [];
addEventListener("beforeprint", () => {
  foldedBeforePrint = [...document.querySelectorAll("details:not([open])")];
  foldedBeforePrint.forEach((fold) => { fold.open = true; });
});
addEventListener("afterprint", () => foldedBeforePrint.forEach((fold) => { fold.open = false; }));
