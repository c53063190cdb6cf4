// A fixed mortality table.

import { rowsOf } from "../api.js";
import { decimals } from "../format.js";
import { pathOf } from "../kinds.js";
import { chart, counted, logarithmic } from "../parts/chart.js";
import { card, columns, note } from "../parts/layout.js";
import { readingFacts } from "../parts/reading.js";
import { numberColumn, table } from "../parts/table.js";
import { colour, line } from "../parts/traces.js";
import { downloadButton, downloads, later } from "../parts/waiting.js";
import { mortalityActions } from "./projection.js";

export function mortalityTable({ id, sex, description, reading }) {
  const path = `${pathOf(id)}/rates`;
  const xtbml = downloadButton("Download XTbML", `${pathOf(id)}/xtbml`, {}, `${id}.xml`);
  return {
    actions: mortalityActions(id, sex),
    content: [
      card(
        "Rates",
        description && note(description),
        later(async () => rates(await rowsOf(path))),
        downloads(path, {}, id, xtbml),
      ),
      reading && card("How it was read", readingFacts(reading)),
    ],
  };
}

function rates(rows) {
  const ultimate = rows.filter(({ duration }) => duration === null);
  const firstYear = rows.filter(({ duration }) => duration === 1);
  const isSelect = firstYear.length > 0;
  const traces = [
    line(ultimate, "age", "q", "Ultimate"),
    line(firstYear, "age", "q", "First policy year", { color: colour(1) }),
  ];
  return columns(
    chart("Probability of death", traces, { x: counted("Age"), y: logarithmic("q (log scale)") }),
    table("Rates", rows, [
      numberColumn("Age", "age"),
      ...(isSelect ? [numberColumn("Policy year", "duration")] : []),
      numberColumn("q", "q", decimals(6)),
    ]),
  );
}
