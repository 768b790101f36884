"use strict";
// Filtering and sorting. The tables are whole in the page, so they can be read without scripts.

function filterTables(selection) {
  const numbers = new Set(selection.runs.map((run) => run.number));
  for (const element of document.querySelectorAll("table :is([data-run], [data-population], [data-area])")) {
    element.hidden = !admits(selection, element.dataset, numbers);
  }
}

// Empty cells go last, whichever way the column is sorted.
function sortBy(heading) {
  const table = heading.closest("table");
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");

  const collator = new Intl.Collator(undefined, { numeric: true });
  const keyed = [...table.tBodies[0].rows].map((row) => {
    const cell = row.cells[heading.cellIndex];
    const text = cell.querySelector("span").textContent;
    return { row, text, value: Number(cell.dataset.value ?? text) };
  });
  keyed.sort((a, b) => !a.text - !b.text || sign * (a.value - b.value || collator.compare(a.text, b.text)));
  table.tBodies[0].append(...keyed.map(({ row }) => row));
}
