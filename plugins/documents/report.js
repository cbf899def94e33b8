"use strict";
// Sorting and filtering. The report is complete without this.
const collator = new Intl.Collator("en", { numeric: true });
const FEWEST_TO_FILTER = 6;

function keyOf(cell) {
  if (cell.dataset.order) return Number(cell.dataset.order);
  const text = cell.textContent.trim();
  if (!cell.classList.contains("n")) return text || null;
  const number = parseFloat(text.replaceAll(",", ""));
  return Number.isNaN(number) ? null : number;
}

// Ascending, descending, and back to the order as written. Blanks come last.
function sort(table, head, written) {
  const state = { null: "ascending", ascending: "descending" }[head.getAttribute("aria-sort")];
  for (const each of table.tHead.rows[0].cells) each.removeAttribute("aria-sort");
  const keyed = written.map((row) => [keyOf(row.cells[head.cellIndex]), row]);
  if (state) {
    head.setAttribute("aria-sort", state);
    const sign = state === "ascending" ? 1 : -1;
    keyed.sort(([a], [b]) => {
      if (a === null || b === null) return (a === null) - (b === null);
      return sign * (typeof a === "number" && typeof b === "number" ? a - b : collator.compare(a, b));
    });
  }
  table.tBodies[0].replaceChildren();
  table.tBodies[0].append(...keyed.map(([, row]) => row));
}

function addFilter(table, rows) {
  const bar = Object.assign(document.createElement("div"), { className: "filter" });
  const count = document.createElement("output");
  const input = Object.assign(document.createElement("input"), { type: "search", placeholder: "Filter rows" });
  input.setAttribute("aria-label", "Filter rows");
  let texts;
  input.addEventListener("input", () => {
    texts ??= rows.map((row) => Array.from(row.cells, (cell) => cell.textContent).join("\n").toLowerCase());
    const words = input.value.toLowerCase().split(/\s+/).filter(Boolean);
    rows.forEach((row, place) => (row.hidden = !words.every((word) => texts[place].includes(word))));
    count.value = words.length ? `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows` : "";
  });
  bar.append(count, input);
  table.closest(".table").querySelector(".shortened, .scroll").before(bar);
}

function clearFilters(within) {
  for (const input of within.querySelectorAll(".filter input")) {
    if (!input.value) continue;
    input.value = "";
    input.dispatchEvent(new Event("input"));
  }
}

for (const table of document.querySelectorAll("table")) {
  const rows = Array.from(table.tBodies[0].rows);
  if (rows.length < 2) continue;
  for (const head of table.tHead.rows[0].cells) {
    const button = Object.assign(document.createElement("button"), { type: "button", title: "Sort" });
    button.append(...head.childNodes);
    head.append(button);
    head.addEventListener("click", () => sort(table, head, rows));
  }
  if (rows.length >= FEWEST_TO_FILTER && !table.closest(".narrow")) addFilter(table, rows);
}

// A link must reach its row, even if a filter hides it.
document.addEventListener("click", (event) => {
  const target = document.getElementById(event.target.closest("a")?.getAttribute("href").slice(1));
  if (target?.hidden) clearFilters(target.closest(".table"));
});

// Paper must not leave anything out unsaid.
addEventListener("beforeprint", () => {
  clearFilters(document);
  for (const details of document.querySelectorAll("details")) details.open = true;
});
