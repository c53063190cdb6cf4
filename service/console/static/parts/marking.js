// A file's cells, on which the user marks what each row and column holds. The marks are a layout.

import { el } from "../dom.js";
import { offer } from "./controls.js";
import { note, row, stack } from "./layout.js";
import { actionButton } from "./waiting.js";

const LABELS = {
  age: "Ages",
  year: "Years",
  sex: "Sexes",
  measure: "Names of measures",
  group: "Regions or causes",
};
const MEASURES = [
  "deaths",
  "exposure",
  "population",
  "rate",
  "patients",
  "illness_deaths",
  "all_deaths",
];
const NOTHING = ["", "–"];

const COLUMN_MARKS = [
  NOTHING,
  ...Object.entries(LABELS),
  ...MEASURES,
  ["counts", "Counts, as labelled"],
  ["same", "As on the left"],
];
const ROW_MARKS = [
  NOTHING,
  ["header", "Header"],
  ...Object.entries(LABELS),
  ["first", "First of the data"],
  ["last", "Last of the data"],
];
const SEX_MARKS = [["", "Sex as labelled"], "male", "female", "total"];

/** `send` gets the fields with which the files are to be read again. */
export function cellMarker({ layout, samples, choices = [] }, send) {
  const sampleOf = ({ file, sheet }) =>
    samples.find((each) => each.file === file && (!sheet || each.sheet === sheet));
  const grids = layout.map((each) => markedGrid(each, sampleOf(each)));
  const choosing = ({ header, values, selected }) => {
    const list = picker(
      `Choose ${header}`,
      [["", `Choose ${header}`], ...values.map((value) => [value, value])],
      selected[0],
    );
    list.addEventListener("change", () => {
      const chosen = choices.map((each) => [
        each.header,
        each.header === header ? [list.value] : each.selected,
      ]);
      send({ select: Object.fromEntries(chosen.filter(([, kept]) => kept.length)) });
    });
    return el("div", { class: "field" }, list);
  };
  return stack(
    choices.length > 0 && row(choices.map(choosing)),
    note("Mark what each column holds, the header rows, and where the data starts."),
    grids.map(({ node }) => node),
    row(actionButton("Read it as marked", () => send({ layout: grids.map(({ read }) => read()) }))),
  );
}

function picker(label, choices, value) {
  const list = el("select", { "aria-label": label });
  offer(list, choices, value ?? "");
  return list;
}

function markedGrid(layout, { filename, sheet, columns, rows }) {
  const runAt = (column) =>
    layout.counts.find(
      ({ columns: [first, last] }) => first <= column && column <= (last ?? Infinity),
    );
  const columnMark = (column) => {
    const run = runAt(column);
    const ofRun = run && (run.columns[0] < column ? "same" : (run.measure ?? "counts"));
    return layout.labels.find((label) => label.column === column)?.holds ?? ofRun;
  };
  const rowMark = (number) =>
    layout.labels.find((label) => label.row === number)?.holds ??
    (layout.header_rows.includes(number)
      ? "header"
      : { [layout.last_row]: "last", [layout.first_row]: "first" }[number]);
  const marks = {
    columns: columns.map((at) => ({
      at,
      list: picker(`Column ${at}`, COLUMN_MARKS, columnMark(at)),
      sex: picker(`Sex of column ${at}`, SEX_MARKS, runAt(at)?.sex),
    })),
    rows: rows.map(({ row: at }) => ({ at, list: picker(`Row ${at}`, ROW_MARKS, rowMark(at)) })),
  };
  const head = marks.columns.map(({ list, sex }) => el("th", { scope: "col" }, list, sex));
  const body = rows.map(({ row: at, cells }, place) =>
    el(
      "tr",
      {},
      el("th", { scope: "row" }, String(at), marks.rows[place].list),
      cells.map((cell) => el("td", {}, cell)),
    ),
  );
  const title = [filename, sheet].filter(Boolean).join(", ") || "Cells";
  const grid = el(
    "table",
    {},
    el("caption", {}, title),
    el("thead", {}, el("tr", {}, el("td"), head)),
    el("tbody", {}, body),
  );

  function show() {
    const { first_row: first, last_row: last } = layoutOf(layout, marks);
    marks.columns.forEach(({ list, sex }) => (sex.hidden = !startsCounts(list.value)));
    marks.rows.forEach(({ at, list }, place) => {
      const isData = first <= at && at <= (last ?? Infinity);
      [...body[place].querySelectorAll("td")].forEach((cell, column) => {
        const mark = marks.columns[column].list.value;
        cell.className = isData
          ? mark && (mark in LABELS ? "label" : "count")
          : list.value && "label";
      });
    });
  }
  show();
  const node = el(
    "div",
    { class: "scroller cells", tabindex: 0, role: "group", "aria-label": title, onchange: show },
    grid,
  );
  return { node, read: () => layoutOf(layout, marks) };
}

const startsCounts = (mark) => mark === "counts" || MEASURES.includes(mark);

/** A mark that has not moved keeps all else that was found for it, such as its unit. */
function layoutOf(found, { columns, rows }) {
  const marked = (marks, mark) =>
    marks.filter(({ list }) => list.value === mark).map(({ at }) => at);
  const labelsAlong = (side, marks) =>
    marks
      .filter(({ list }) => list.value in LABELS)
      .map(
        ({ at, list: { value: holds } }) =>
          found.labels.find((label) => label.holds === holds && label[side] === at) ?? {
            holds,
            [side]: at,
          },
      );
  const counts = [];
  for (const [place, { at, list, sex }] of columns.entries()) {
    const end = place === columns.length - 1 ? null : columns[place + 1].at - 1;
    if (list.value === "same" && counts.length) counts.at(-1).columns[1] = end;
    if (!startsCounts(list.value)) continue;
    const measure = list.value === "counts" ? null : list.value;
    const same = found.counts.find((run) => run.columns[0] === at && run.measure === measure);
    counts.push({ ...same, columns: [at, at], measure, sex: sex.value || null });
  }
  const headers = rows
    .filter(({ list }) => list.value === "header" || list.value in LABELS)
    .map(({ at }) => at);
  const isShown = (number) => rows.some(({ at }) => at === number);
  const edge = (mark, number) =>
    marked(rows, mark).find((at) => at !== number) ??
    (isShown(number) ? marked(rows, mark)[0] : number);
  return {
    ...found,
    header_rows: headers,
    first_row: Math.max(edge("first", found.first_row) ?? 1, ...headers.map((at) => at + 1)),
    last_row: edge("last", found.last_row) ?? null,
    labels: [...labelsAlong("column", columns), ...labelsAlong("row", rows)],
    counts,
  };
}
