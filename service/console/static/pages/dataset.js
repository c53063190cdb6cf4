// A dataset: how it was read, and its rates by age and year.

import { rowsOf } from "../api.js";
import { decimals, whole, words } from "../format.js";
import { preparationForm } from "../forms/preparation.js";
import { leadsTo } from "../jobs.js";
import { describe, pathOf, place, toMake } from "../kinds.js";
import { chart, counted, logarithmic, YEARS_AND_AGES } from "../parts/chart.js";
import { explorer } from "../parts/form.js";
import { card, columns, linkButton, note } from "../parts/layout.js";
import { readingFacts } from "../parts/reading.js";
import { numberColumn, table, textColumn } from "../parts/table.js";
import { colour, groups, heatMap, line, shade } from "../parts/traces.js";
import { downloads, later } from "../parts/waiting.js";
import { adviceOf, warnings } from "../parts/warnings.js";

const AGES_TRACED = 5;
const OLDEST_TRACED = 80;
const YEARS_NAMED = 4;

export function dataset(record) {
  const isIllness = record.measures.includes("patients");
  const own = { dataset_id: record.id };
  // A forecast finds shocks and breaks for itself. The others are told what the cautions advise.
  const advised = adviceOf(record);
  const start = (kind, label, options) =>
    linkButton(toMake(kind, kind === "forecast" ? own : { ...advised, ...own }), label, options);
  const refreshes = leadsTo("refresh");
  const path = `${pathOf(record.id)}/data`;
  const pictures = later(async () => {
    const rows = await rowsOf(path);
    const sexes = { name: "sex", label: "Sex", type: "choice", choices: record.sexes };
    return explorer([sexes], ({ sex }) => {
      const cells = rows.filter((row) => row.sex === sex && row.age !== "unknown");
      return isIllness ? illnessCharts(cells) : rateCharts(cells, record);
    });
  });
  return {
    actions: isIllness
      ? start("illness_model", "Fit an illness model", { primary: true })
      : [
          start("forecast", "Forecast", { primary: !refreshes }),
          linkButton(place("refresh", own), "Refresh a basis", { primary: refreshes }),
          start("fit", "Fit a model"),
          start("comparison", "Compare models"),
          start("backtest", "Backtest"),
        ],
    content: [
      card(isIllness ? "Prevalence" : "Death rates", pictures, downloads(path, {}, record.id)),
      record.reading.length > 0 && card("How it was read", record.reading.map(readingFacts)),
      record.steps.length > 0 && card("How it was prepared", stepTable(record.steps)),
      !isIllness && card("Prepare the data", preparationForm(record.id)),
    ],
  };
}

/** The answer to a dry run. */
export function datasetPreview(answer) {
  const fields = Object.keys(answer.rows[0] ?? {});
  return [
    note(`Nothing was stored. ${describe({ ...answer, id: "dataset_" })}.`),
    warnings(answer.warnings),
    answer.reading.map(readingFacts),
    table(
      "First rows",
      answer.rows,
      fields.map((field) => numberColumn(words(field), field)),
    ),
  ];
}

function stepTable(steps) {
  const changes = steps.flatMap(({ step, changes }) => changes.map((each) => ({ step, ...each })));
  return table("Steps", changes, [
    textColumn("Step", ({ step }) => words(step)),
    textColumn("Measure", ({ measure }) => words(measure)),
    numberColumn("Cells changed", "cells_changed", whole),
    numberColumn("Total before", "total_before", decimals(1)),
    numberColumn("Total after", "total_after", decimals(1)),
  ]);
}

/** Rows with a `rate`, and each age group at its first age. A rate of zero has no logarithm. */
const withRate = (rows, count, base) =>
  rows.map((row) => ({
    year: row.year,
    age: parseInt(row.age),
    label: row.age,
    rate: row[count] > 0 && row[base] > 0 ? row[count] / row[base] : null,
  }));

/** At most `count` items, from the first to the last. */
function spread(items, count) {
  const places = Array.from(
    { length: count },
    (_, step) => (step * (items.length - 1)) / (count - 1),
  );
  return [...new Set(places.map((place) => items[Math.round(place)]))];
}

function byAge(title, cells, axisTitle) {
  const years = groups(cells, "year");
  const named = spread(years, YEARS_NAMED);
  const traces = years.map((group, index) => {
    const [year, rows] = group;
    const color = shade((index + 1) / years.length);
    const trace = line(rows, "age", "rate", year, { color, width: 1.3 });
    return { ...trace, showlegend: named.includes(group) };
  });
  return chart(title, traces, {
    x: counted("Age"),
    y: logarithmic(axisTitle),
    hovermode: "closest",
  });
}

function rateCharts(rows, record) {
  const cells = withRate(rows, "deaths", "exposure");
  if (cells.every(({ rate }) => rate === null)) return note("No cell has deaths and an exposure.");
  const axisTitle = "Death rate m (log scale)";
  const ages = groups(
    cells.filter(({ age }) => age <= OLDEST_TRACED),
    "label",
  );
  const byYear = spread(ages.length ? ages : groups(cells, "label"), AGES_TRACED).map(
    ([label, ofAge], index) =>
      line(ofAge, "year", "rate", `Age ${label}`, { color: colour(index) }),
  );
  const logs = cells.map((cell) => ({ ...cell, log: cell.rate && Math.log(cell.rate) }));
  const colorscale = [0, 0.5, 1].map((share) => [share, shade(1.3 * share - 0.3)]);
  return [
    columns(
      byAge("By age, a line for each year", cells, axisTitle),
      chart("By year", byYear, { x: counted("Year"), y: logarithmic(axisTitle) }),
    ),
    !record.age_groups &&
      chart("ln m by age and year", [heatMap(logs, "log", { colorscale })], YEARS_AND_AGES),
  ];
}

const illnessCharts = (rows) =>
  columns(
    byAge("Patients in the population", withRate(rows, "patients", "population"), "Prevalence"),
    byAge("Illness deaths among patients", withRate(rows, "illness_deaths", "patients"), "Rate"),
  );
