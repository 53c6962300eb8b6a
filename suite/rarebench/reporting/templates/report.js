"use strict";

const matrix = document.getElementById("matrix");
const controls = matrix.querySelector("form");
const tables = [...matrix.querySelectorAll("table")];
const FIRST_ESTIMATOR = 2;

// Python writes an infinity as "inf". A cell with no number gives NaN.
function keyOf(cell) {
  const key = (cell.querySelector(`.${matrix.dataset.view}`) ?? cell).dataset.key;
  return key === undefined ? NaN : Number(key.replace("inf", "Infinity"));
}

function sortRows(table) {
  const heading = table.querySelector("[aria-sort]");
  if (!heading) return;
  const column = heading.cellIndex;
  const sign = heading.getAttribute("aria-sort") === "ascending" ? 1 : -1;
  const compare = (one, other) => {
    if (column === 0) return sign * one.textContent.localeCompare(other.textContent, "en", { numeric: true });
    const [a, b] = [keyOf(one), keyOf(other)];
    // Cells without a number go last in either direction.
    return Number.isNaN(a) - Number.isNaN(b) || sign * ((a > b) - (a < b));
  };
  const body = table.tBodies[0];
  body.append(...[...body.rows].sort((one, other) => compare(one.cells[column], other.cells[column])));
}

function matches(text, query) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  return !words.length || words.some((word) => text.toLowerCase().includes(word));
}

function filter(table) {
  const { kind, problem, estimator, sound } = controls.elements;
  const wanted = [...table.tHead.rows[0].cells]
    .slice(FIRST_ESTIMATOR)
    .filter((heading) => matches(heading.dataset.estimator, estimator.value))
    .map((heading) => heading.cellIndex);
  const filled = (cell) => (sound.checked ? cell.classList.contains("sound") : cell.hasChildNodes());
  const used = new Set();
  for (const row of table.tBodies[0].rows) {
    const columns = wanted.filter((column) => filled(row.cells[column]));
    const ofKind = !kind.value || row.dataset.kinds.split(" ").includes(kind.value);
    row.hidden = !(columns.length && ofKind && matches(row.cells[0].textContent, problem.value));
    if (!row.hidden) columns.forEach((column) => used.add(column));
  }
  for (const row of table.rows) {
    [...row.cells].forEach((cell, column) => (cell.hidden = column >= FIRST_ESTIMATOR && !used.has(column)));
  }
  table.closest(".matrix").hidden = !used.size;
  return used.size > 0;
}

function update() {
  matrix.dataset.view = controls.elements.view.value;
  matrix.classList.toggle("only-sound", controls.elements.sound.checked);
  matrix.querySelector(".nothing").hidden = tables.map(filter).includes(true);
  tables.forEach(sortRows);
}

for (const table of tables) {
  table.tHead.addEventListener("click", (event) => {
    const heading = event.target.closest("th");
    if (!heading) return;
    const lowFirst = heading.cellIndex < FIRST_ESTIMATOR || ["error", "bias"].includes(matrix.dataset.view);
    const order = heading.getAttribute("aria-sort");
    const ascending = order ? order === "descending" : lowFirst;
    table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
    sortRows(table);
  });
}
controls.hidden = false;
controls.addEventListener("input", update);
controls.addEventListener("submit", (event) => event.preventDefault());
// A browser may put back the form's earlier values on a reload.
addEventListener("pageshow", update);

function reveal(hash) {
  const target = document.getElementById(hash.slice(1));
  target?.closest("details")?.setAttribute("open", "");
  return target;
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='#']");
  if (!link) return;
  reveal(link.hash);
  if (link.dataset.kind) {
    controls.elements.kind.value = link.dataset.kind;
    update();
  }
});
addEventListener("hashchange", () => reveal(location.hash)?.scrollIntoView());
reveal(location.hash)?.scrollIntoView();

let openedForPrint = [];
addEventListener("beforeprint", () => {
  openedForPrint = [...document.querySelectorAll("details:not([open], .steady, #skipped)")];
  openedForPrint.forEach((details) => (details.open = true));
});
addEventListener("afterprint", () => openedForPrint.forEach((details) => (details.open = false)));
