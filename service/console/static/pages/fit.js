// A fit: its statistics, parameters and residuals.

import { rowsOf } from "../api.js";
import { el } from "../dom.js";
import { decimals, percent, span, spans, whole, words } from "../format.js";
import { pathOf, place } from "../kinds.js";
import { chart, counted, logarithmic, YEARS_AND_AGES } from "../parts/chart.js";
import { card, columns, facts, folded, linkButton } from "../parts/layout.js";
import { numberColumn, table, textColumn } from "../parts/table.js";
import { colour, diverging, dots, dottedLine, groups, heatMap, line } from "../parts/traces.js";
import { downloads, later } from "../parts/waiting.js";

export function fit(record) {
  const { id, result } = record;
  const path = (name) => `${pathOf(id)}/${name}`;
  const section = (title, name, draw) =>
    card(
      title,
      later(async () => draw(await rowsOf(path(name)))),
      downloads(path(name), {}, `${id}_${name.replace("/", "_")}`),
    );
  const residuals = (name, rates) =>
    section("Residuals", name, async (rows) =>
      columns(residualMap(rows), lastYearChart(await rowsOf(path(rates)))),
    );
  const parameters = () => section("Parameters", "parameters", parameterCharts);
  const formula = el("p", { class: "formula" }, result.formula);
  return {
    actions: linkButton(place("projections/new", { fit_id: id }), "Project", { primary: true }),
    content: result.members
      ? [
          card("Model", formula, ensembleFacts(record), memberTable(result.members)),
          section("Trends and cohorts", "ensemble/trends", async (rows) =>
            columns(trendChart(rows), cohortChart(await rowsOf(path("ensemble/cohorts")))),
          ),
          residuals("ensemble/residuals", "ensemble/levels"),
          card(null, folded("The Lee-Carter member", statistics(record), parameters())),
        ]
      : [card("Model", formula, statistics(record)), parameters(), residuals("residuals", "rates")],
  };
}

const ensembleFacts = ({ request, result: { ensemble } }) =>
  facts({
    "Learns from": ensemble && span(ensemble.years),
    "Years left out": spans(request.exclude_years),
    MAPE: ensemble && percent(ensemble.mape),
    "Long-run improvement": ensemble && percent(ensemble.long_run_improvement),
  });

function trendChart(rows) {
  const members = ["recent_trend_with_cohorts", "lee_carter", "other_sex", "international"];
  const traces = [
    ...members
      .filter((name) => rows[0][name] !== null)
      .map((name, index) =>
        line(rows, "age", name, words(name), { color: colour(index + 1), width: 1 }),
      ),
    line(rows, "age", "improvement", "Together", { width: 3 }),
    line(rows, "age", "long_run", "Long run", { dash: "dash" }),
  ];
  return chart("Yearly improvement, by member", traces, {
    x: counted("Age"),
    y: { tickformat: ".1~%" },
  });
}

const cohortChart = (rows) =>
  chart(
    "Cohort effects on ln m",
    [
      line(rows, "cohort", "effect", "Seen"),
      line(rows, "cohort", "lasting_effect", "Kept for life", { color: colour(1) }),
    ],
    { x: counted("Year of birth"), y: { hoverformat: ".3f" } },
  );

function statistics({ request, result }) {
  const figure = (value) => value !== null && decimals(1)(value);
  return facts({
    Convergence: words(result.convergence),
    Distribution: request.distribution && words(request.distribution),
    Method: request.method && words(request.method),
    "Years left out": spans(request.exclude_years),
    Cells: whole(result.observation_count),
    Parameters: whole(result.parameter_count),
    "Log-likelihood": figure(result.log_likelihood),
    Deviance: figure(result.deviance),
    AIC: figure(result.aic),
    BIC: figure(result.bic),
    MAPE: percent(result.mape),
  });
}

const memberTable = (members) =>
  table("Members", members, [
    textColumn("Member", ({ name }) => words(name)),
    textColumn("What it does", ({ description }) => description),
    numberColumn("Weight", "weight", percent),
  ]);

function parameterCharts(rows) {
  const charts = groups(rows, "parameter").map(([name, values]) => {
    const axis = ["age", "year", "cohort"].find((each) => values[0][each] !== null);
    // Dots show which years were left out.
    const trace = (axis === "year" ? dottedLine : line)(values, axis, "value", name);
    return chart(`${name} by ${axis}`, [trace], {
      x: counted(axis === "cohort" ? "Year of birth" : words(axis)),
      y: { hoverformat: ".5~g" },
    });
  });
  return el("div", { class: "columns small" }, charts);
}

function residualMap(rows) {
  const colours = diverging(
    rows.map(({ residual }) => residual),
    2,
  );
  const title = "Deviance residuals: red is more deaths than fitted";
  return chart(title, [heatMap(rows, "residual", colours)], YEARS_AND_AGES);
}

function lastYearChart(rows) {
  const { year } = rows.findLast((row) => row.m !== null);
  const last = rows.filter((row) => row.year === year);
  return chart(
    `Observed and fitted rates in ${year}`,
    [dots(last, "age", "observed_m", "Observed", "#8a97a3"), line(last, "age", "m", "Fitted")],
    { x: counted("Age"), y: logarithmic("Death rate m (log scale)") },
  );
}
