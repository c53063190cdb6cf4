// Rows as a table that scrolls within its card.

import { el } from "../dom.js";
import { MISSING } from "../format.js";

/** A column of words. `cell` gives a row's content. */
export const textColumn = (label, cell) => ({ label, cell, class: "text" });

/** A column of one field's numbers. */
export const numberColumn = (label, field, format = String) => ({
  label,
  cell: (row) => ((row[field] ?? null) === null ? null : format(row[field])),
});

/** A field's numbers, and their band if the rows have one. */
export function bandedColumns(rows, label, field, format) {
  const [lower, upper] = [`${field}_lower`, `${field}_upper`];
  const hasBand = (row) => (row[lower] ?? null) !== null;
  const band = {
    label: "Its band",
    class: "band",
    cell: (row) => (hasBand(row) ? `${format(row[lower])} to ${format(row[upper])}` : null),
  };
  return [numberColumn(label, field, format), ...(rows.some(hasBand) ? [band] : [])];
}

export function table(label, rows, columns) {
  const head = columns.map((column) =>
    el("th", { scope: "col", class: column.class }, column.label),
  );
  const cells = (row) =>
    columns.map((column) => el("td", { class: column.class }, column.cell(row) ?? MISSING));
  const body = rows.map((row) => el("tr", {}, cells(row)));
  return el(
    "div",
    { class: "scroller", tabindex: 0, role: "group", "aria-label": label },
    el("table", {}, el("thead", {}, el("tr", {}, head)), el("tbody", {}, body)),
  );
}
