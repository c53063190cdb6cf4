// A backtest: how often the bands held and how far the forecasts missed, by horizon.

import { rowsOf } from "../api.js";
import { el } from "../dom.js";
import { decimals, percent, span, whole, words } from "../format.js";
import { pathOf } from "../kinds.js";
import { chart, counted } from "../parts/chart.js";
import { explorer } from "../parts/form.js";
import { card, note } from "../parts/layout.js";
import { numberColumn, table, textColumn } from "../parts/table.js";
import { colour, dottedLine, groups, INK } from "../parts/traces.js";
import { downloads, later } from "../parts/waiting.js";
import { warnings } from "../parts/warnings.js";

const LEVELS = [95, 80, 50];

export function backtest({ id, request, result }) {
  const path = `${pathOf(id)}/table`;
  const labels = result.models.map(({ label }) => label);
  const failures = result.models.flatMap(({ label, failures }) =>
    failures.map(({ code, origin, detail }) => ({
      code,
      message: `${label}, ${origin}: ${detail}`,
    })),
  );
  const scores = later(async () => {
    const subjects = Map.groupBy(await rowsOf(path), subjectOf);
    const choices = [...subjects.keys()].map((subject) => [subject, subject]);
    const field = { name: "subject", label: "Forecasts of", type: "choice", wide: true, choices };
    return explorer([field], ({ subject }) => scoresOf(subjects.get(subject) ?? [], labels));
  });
  const about =
    `Forecasts were made from ${request.origins.join(", ")}. ` +
    "The naive one keeps each age's last observed rate.";
  return {
    content: [
      warnings(failures),
      card("Coverage and error by horizon", note(about), scores, downloads(path, {}, id)),
    ],
  };
}

const subjectOf = (row) => `${words(row.measure)}, ages ${span([row.first_age, row.last_age])}`;

function scoresOf(rows, labels) {
  const byHorizon = rows.filter(({ horizon }) => horizon !== null);
  const lastHorizon = Math.max(...byHorizon.map(({ horizon }) => horizon));
  const x = { ...counted("Years ahead"), dtick: Math.ceil(lastHorizon / 10) };
  const traces = (field) =>
    groups(
      byHorizon.filter((row) => row[field] !== null),
      "label",
    ).map(([label, scored]) =>
      dottedLine(scored, "horizon", field, label, colour(labels.indexOf(label))),
    );
  const coverage = (level) =>
    chart(`Outcomes inside the ${level}% band`, [...traces(`coverage_${level}`), aim(level)], {
      x,
      y: { title: "Coverage", tickformat: ".0%", range: [0, 1.04] },
    });
  const aim = (level) => ({
    x: [1, lastHorizon],
    y: [level / 100, level / 100],
    name: "Aim",
    mode: "lines",
    hoverinfo: "skip",
    line: { color: INK, width: 1, dash: "dash" },
  });
  const error = chart("Mean absolute error", traces("mean_absolute_error"), {
    x,
    y: { rangemode: "tozero", hoverformat: ".4f" },
  });
  return [
    overallTable(rows.filter(({ horizon }) => horizon === null)),
    el("div", { class: "columns" }, LEVELS.map(coverage), error),
  ];
}

const overallTable = (rows) =>
  table("Scores over all horizons", rows, [
    textColumn("Over all horizons", ({ label }) => label),
    numberColumn("Outcomes", "count", whole),
    numberColumn("Bias", "bias", decimals(4)),
    numberColumn("Mean absolute error", "mean_absolute_error", decimals(4)),
    ...LEVELS.map((level) => numberColumn(`Inside ${level}%`, `coverage_${level}`, percent)),
    numberColumn("Interval score, 95%", "interval_score_95", decimals(3)),
  ]);
