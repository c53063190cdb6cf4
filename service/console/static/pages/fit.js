// A fit: its statistics, parameters and residuals.

import { rowsOf } from "../api.js";
import { el } from "../dom.js";
import { decimals, percent, spans, whole, words } from "../format.js";
import { pathOf, place } from "../kinds.js";
import { chart, counted, logarithmic } from "../parts/chart.js";
import { card, columns, facts, linkButton, note } from "../parts/layout.js";
import { numberColumn, table, textColumn } from "../parts/table.js";
import { dots, dottedLine, groups, heatMap, line } from "../parts/traces.js";
import { downloads, later } from "../parts/waiting.js";

const BLUE_TO_RED = [
  [0, "#1d6a96"],
  [0.5, "#f7f6f2"],
  [1, "#b8452f"],
];

export function fit(record) {
  const { id, result } = record;
  const path = (name) => `${pathOf(id)}/${name}`;
  const section = (name, about, draw) =>
    card(
      words(name),
      about && note(about),
      later(() => draw(path(name))),
      downloads(path(name), {}, `${id}_${name}`),
    );
  const ofMember = result.members && "These are of the ensemble's Lee-Carter member.";
  return {
    actions: linkButton(place("projections/new", { fit_id: id }), "Project", { primary: true }),
    content: [
      card(
        "Model",
        el("p", { class: "formula" }, result.formula),
        statistics(record),
        ofMember && note(ofMember),
      ),
      result.members && card("Members", memberTable(result.members)),
      section("parameters", ofMember, async (from) => parameterCharts(await rowsOf(from))),
      section("residuals", ofMember, async (from) =>
        columns(residualMap(await rowsOf(from)), lastYearChart(await rowsOf(path("rates")))),
      ),
    ],
  };
}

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
  // A few wild cells must not wash out the pattern in the rest.
  const sizes = rows.map(({ residual }) => Math.abs(residual)).sort((one, other) => one - other);
  const limit = Math.max(sizes[Math.floor(0.98 * (sizes.length - 1))], 2);
  const trace = heatMap(rows, "residual", { colorscale: BLUE_TO_RED, zmin: -limit, zmax: limit });
  return chart("Deviance residuals: red is more deaths than fitted", [trace], {
    x: counted("Year"),
    y: counted("Age"),
    hovermode: "closest",
  });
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
