// A graduation: crude against graduated rates, its tests, and the other candidates.

import { rowsOf } from "../api.js";
import { decimals, whole, words } from "../format.js";
import { pathOf, toMake } from "../kinds.js";
import { chart, counted, logarithmic, rule } from "../parts/chart.js";
import { card, columns, facts, link, note } from "../parts/layout.js";
import { numberColumn, table, textColumn } from "../parts/table.js";
import { band, bars, colour, dots, groups, line } from "../parts/traces.js";
import { downloads, later } from "../parts/waiting.js";
import { lifeTable, mortalityActions } from "./mortality.js";

export function graduation(record) {
  const { id, request, result } = record;
  const path = `${pathOf(id)}/rates`;
  return {
    actions: mortalityActions(id, result.sex, { base_year: result.central_year }),
    content: [
      card(
        "Crude and graduated rates",
        facts({
          Method: words(result.method),
          Deaths: whole(result.deaths),
          "Years of exposure": whole(result.exposure),
          Parameters: decimals(1)(result.parameter_count),
          "Rates are of": result.central_year,
        }),
        later(async () => rateCharts(await rowsOf(path))),
        downloads(path, {}, id),
      ),
      columns(
        card(
          "Tests",
          result.tests.length ? testTable(result.tests) : note("There are too few deaths to test."),
        ),
        card(
          "Candidates",
          note("A lower AIC is a better fit for its size."),
          candidateTable(request, result),
        ),
      ),
      card("Life table", lifeTable(record)),
    ],
  };
}

function rateCharts(rows) {
  const curves = groups(rows, "policy_year");
  const traces = curves.flatMap(([year, cells], index) => {
    const [color, isAlone] = [colour(index), curves.length === 1];
    const name = isAlone ? "Graduated" : year ? `Policy year ${year}` : "Ultimate";
    const crude = dots(
      cells.filter(({ deaths }) => deaths > 0),
      "age",
      "crude_rate",
      "Crude",
      isAlone ? undefined : color,
    );
    return [
      ...(year ? [] : band(cells, "age", "graduated_rate", "95%", { color })),
      { ...crude, showlegend: isAlone },
      line(cells, "age", "graduated_rate", name, { color }),
    ];
  });
  return columns(
    chart("Death rates: ages without a death have no dot", traces, {
      x: counted("Age"),
      y: logarithmic("m (log scale)"),
    }),
    chart("Deviations: chance puts 1 in 20 beyond the lines", [bars(rows, "age", "z", "z")], {
      x: counted("Age"),
      y: { title: "Standard deviations", hoverformat: ".2f" },
      shapes: [rule("y", 1.96), rule("y", -1.96)],
    }),
  );
}

const testTable = (tests) =>
  table("Tests", tests, [
    textColumn("Test", ({ test }) => words(test)),
    numberColumn("p", "p", decimals(3)),
    textColumn("Finding", ({ finding }) => finding),
  ]);

function candidateTable({ study_id, dataset_id, sex, ages, years }, result) {
  const again = (method) =>
    toMake("graduation", { study_id, dataset_id, sex, ages, years, method });
  return table("Candidates", result.candidates, [
    textColumn("Method", ({ method }) => words(method)),
    numberColumn("AIC", "aic", decimals(1)),
    {
      label: "Tests passed",
      cell: ({ tests }) => `${tests.filter(({ passed }) => passed).length} of ${tests.length}`,
    },
    {
      label: "Next",
      cell: ({ method }) => (method === result.method ? "In use" : link(again(method), "Use it")),
    },
  ]);
}
