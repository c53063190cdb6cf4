// What differs from a basis's version before, in premiums, rates and inputs.

import { get } from "../api.js";
import { decimals, MISSING, money, percent, words } from "../format.js";
import { chart, counted } from "./chart.js";
import { card, columns, folded, note } from "./layout.js";
import { numberColumn, table, textColumn } from "./table.js";
import { dottedLine, groups, SEX_COLOURS } from "./traces.js";
import { later } from "./waiting.js";

const CAUSES = ["mortality_level", "mortality_trend", "interest", "lapses", "expenses", "other"];

export const changes = (basisId) =>
  later(async () => {
    const {
      compare_with: earlier,
      issue_year: year,
      ...found
    } = await get(`bases/${basisId}/changes`);
    const when = year ? ` for issue in ${year}` : "";
    return card(
      `What changes from ${earlier}`,
      note(`Gross premiums of sample policies${when}, and each cause's part of the change.`),
      premiumTable(found.premiums),
      found.premiums.some((row) => row.mortality_level || row.mortality_trend) &&
        rateCharts(found.rates),
      found.inputs.length > 0 &&
        Object.assign(folded("What went in", inputTable(found.inputs)), { open: true }),
    );
  });

const premiumTable = (rows) =>
  table("Changes in premiums", rows, [
    textColumn("Policy", ({ policy, sex }) => `${policy}, ${sex}`),
    numberColumn("Before", "before", money),
    numberColumn("After", "after", money),
    { label: "Change", cell: ({ before, after }) => percent(after / before - 1) },
    ...CAUSES.filter((cause) => rows.some((row) => row[cause])).map((cause) =>
      numberColumn(words(cause), cause, decimals(2)),
    ),
  ]);

function rateCharts(rows) {
  const bySex = (field, suffix = "", dash) =>
    groups(rows, "sex").map(([sex, ofSex]) => {
      const trace = dottedLine(ofSex, "age", field, words(sex) + suffix, SEX_COLOURS[sex]);
      return dash ? { ...trace, mode: "lines", line: { ...trace.line, dash } } : trace;
    });
  const axes = {
    x: counted("Age"),
    y: { tickformat: ".1~%", rangemode: "tozero", zeroline: true },
  };
  return columns(
    chart("Level: change in death rates in the year of issue", bySex("rate_change"), axes),
    chart(
      "Trend: yearly improvement over the next 20 years",
      [...bySex("improvement_after"), ...bySex("improvement_before", ", before", "dot")],
      axes,
    ),
  );
}

const shown = (value) =>
  value === null
    ? MISSING
    : typeof value === "string"
      ? value
      : JSON.stringify(value).replaceAll(",", ", ");

const inputTable = (rows) =>
  table("Changes in inputs", rows, [
    textColumn("Choice", ({ field }) => words(field)),
    textColumn("Before", ({ before }) => shown(before)),
    textColumn("After", ({ after }) => shown(after)),
  ]);
