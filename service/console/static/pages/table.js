// What is published for pricing on: a fixed mortality table, or an improvement scale.

import { rowsOf } from "../api.js";
import { decimals, words } from "../format.js";
import { leadsTo } from "../jobs.js";
import { pathOf, toMake } from "../kinds.js";
import { chart, counted, logarithmic } from "../parts/chart.js";
import { card, columns, facts, linkButton, note } from "../parts/layout.js";
import { ratesMap } from "../parts/outlook.js";
import { readingFacts } from "../parts/reading.js";
import { numberColumn, table } from "../parts/table.js";
import { colour, line } from "../parts/traces.js";
import { downloadButton, downloads, later } from "../parts/waiting.js";
import { mortalityActions } from "./mortality.js";

export function mortalityTable({ id, sex, description, reading, age_basis: ageBasis, closure }) {
  const path = `${pathOf(id)}/rates`;
  const xtbml = downloadButton("Download XTbML", `${pathOf(id)}/xtbml`, {}, `${id}.xml`);
  return {
    actions: [
      mortalityActions(id, sex),
      leadsTo("scales/new") && linkButton(toMake("scale"), "Upload a scale"),
    ],
    content: [
      card(
        "Rates",
        description && note(description),
        facts({
          "Age at": ageBasis ? words(ageBasis) : "Not stated",
          "Closed by": closure && words(closure.method),
        }),
        later(async () => rates(await rowsOf(path))),
        downloads(path, {}, id, xtbml),
      ),
      reading && card("How it was read", readingFacts(reading)),
    ],
  };
}

function rates(rows) {
  const time = ["year", "cohort"].find((name) => rows[0][name]);
  const earliest = time && Math.min(...new Set(rows.map((row) => row[time])));
  const ultimate = rows.filter((row) => row.duration === null && (!time || row[time] === earliest));
  const firstYear = rows.filter(({ duration }) => duration === 1);
  const isSelect = firstYear.length > 0;
  const traces = [
    line(ultimate, "age", "q", time ? `${words(time)} ${earliest}` : "Ultimate"),
    line(firstYear, "age", "q", "First policy year", { color: colour(1) }),
  ];
  return columns(
    chart("Probability of death", traces, { x: counted("Age"), y: logarithmic("q (log scale)") }),
    table("Rates", rows, [
      ...(time ? [numberColumn(words(time), time)] : []),
      numberColumn("Age", "age"),
      ...(isSelect ? [numberColumn("Policy year", "duration")] : []),
      numberColumn("q", "q", decimals(6)),
    ]),
  );
}

export function scale({ id, years, description, reading }) {
  const path = `${pathOf(id)}/rates`;
  const picture = later(async () => {
    const rows = await rowsOf(path);
    if (years) return ratesMap("Yearly improvement: blue is falling mortality", rows, "rate");
    return chart("Yearly improvement", [line(rows, "age", "rate", "Rate")], {
      x: counted("Age"),
      y: { tickformat: "~%", rangemode: "tozero" },
    });
  });
  const adjustment = toMake("adjustment", { improvement: { scale_id: id } });
  return {
    actions: linkButton(adjustment, "Improve a table by it", { primary: true }),
    content: [
      card("Rates", description && note(description), picture, downloads(path, {}, id)),
      reading && card("How it was read", readingFacts(reading)),
    ],
  };
}
