// An illness model beside the data that it was found from.

import { rowsOf } from "../api.js";
import { decimals, whole, words } from "../format.js";
import { pathOf } from "../kinds.js";
import { chart } from "../parts/chart.js";
import { card, columns, facts } from "../parts/layout.js";
import { bandedColumns, numberColumn, table } from "../parts/table.js";
import { band, dots, line } from "../parts/traces.js";
import { downloads, later } from "../parts/waiting.js";
import { mortalityActions } from "./mortality.js";

export function illnessModel({ id, request, result }) {
  const [byGroup, byAge] = ["prevalence", "table"].map((name) => `${pathOf(id)}/${name}`);
  const curve = ({ order }) => `GM(${order.join(", ")})`;
  const method = facts({
    Incidence: words(request.incidence),
    Method: words(request.method),
    "Illness deaths": curve(result.ill_mortality),
    "Other deaths": curve(result.other_mortality),
    Paths: whole(result.path_count),
  });
  return {
    actions: mortalityActions(id, result.sex),
    content: [
      card(
        "By age group",
        method,
        later(async () => groupCharts(await rowsOf(byGroup))),
        downloads(byGroup, {}, `${id}_prevalence`),
      ),
      card(
        `States of a life that is healthy at ${result.ages[0]}`,
        later(async () => stateTable(await rowsOf(byAge))),
        downloads(byAge, {}, id),
      ),
    ],
  };
}

function groupCharts(rows) {
  const draw = (title, field, observed) =>
    chart(
      title,
      [
        ...band(rows, "age_group", field, "95%"),
        line(rows, "age_group", field, "Model"),
        ...(observed ? [dots(rows, "age_group", observed, "Observed")] : []),
      ],
      {
        x: { title: "Ages", type: "category", showgrid: false, showline: true },
        y: { rangemode: "tozero", tickformat: "~g", hoverformat: ".4~g" },
      },
    );
  return columns(
    draw("Incidence: new cases a year per healthy life", "incidence"),
    draw("Prevalence", "implied_prevalence", "observed_prevalence"),
    draw(
      "Death rate of the ill, from the illness",
      "fitted_ill_mortality",
      "observed_ill_mortality",
    ),
    draw("Death rate from other causes", "fitted_other_mortality", "observed_other_mortality"),
  );
}

const stateTable = (rows) =>
  table("States", rows, [
    numberColumn("Age", "age"),
    ...bandedColumns(rows, "Incidence", "incidence", decimals(6)),
    ...["healthy", "ill", "dead_from_illness", "dead_from_other"].map((state) =>
      numberColumn(words(state), state, decimals(6)),
    ),
  ]);
