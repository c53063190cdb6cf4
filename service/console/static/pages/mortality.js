// Any mortality that was made here: its outlook, its life tables, and what can be done with it.

import { get } from "../api.js";
import { decimals, percent, span, whole, words } from "../format.js";
import { leadsTo } from "../jobs.js";
import { kindOf, place, resultOf, toMake } from "../kinds.js";
import { chart, counted, logarithmic } from "../parts/chart.js";
import { explorer } from "../parts/form.js";
import { card, facts, linkButton, note } from "../parts/layout.js";
import { fanCharts, improvementMap, usualAge } from "../parts/outlook.js";
import { bandedColumns, numberColumn, table } from "../parts/table.js";
import { band, line } from "../parts/traces.js";
import { downloadButton, downloads, later } from "../parts/waiting.js";
import { warnings } from "../parts/warnings.js";

export function mortality(record) {
  const result = { ...resultOf(record), id: record.id };
  return {
    actions: mortalityActions(record.id, result.sex),
    content: [
      result.years &&
        card(
          "Forecast",
          fanCharts([result]),
          later(() => improvementMap(result)),
        ),
      card("Life table", lifeTable(record)),
      card("Method", method(record.request, result)),
    ],
  };
}

/** What can be done with anything that is priced on. `improvement` is what is known for one. */
export function mortalityActions(id, sex, improvement) {
  const kind = kindOf(id);
  const product = kind === "illness_model" ? "critical_illness" : null;
  const adjusts = ["table", "graduation"].includes(kind) && leadsTo("adjustments/new");
  const adjustment = toMake("adjustment", { mortality_id: id, improvement });
  return [
    linkButton(toMake("basis", { mortality: { [sex ?? "total"]: id } }), "Make a basis", {
      primary: !adjusts,
    }),
    !product && linkButton(adjustment, "Improve or adjust", { primary: adjusts }),
    linkButton(place("quote", { product, mortality_id: id }), "Quote on it"),
  ];
}

const numberField = (name, label, value) => ({
  name,
  label,
  value,
  type: "number",
  required: true,
});

export function lifeTable(record) {
  const { id, warnings: said } = record;
  const { ages, years, path_count: pathCount, select_period: selectPeriod } = resultOf(record);
  const path = `projections/${id}/table`;
  const forView = (view, field) => ({ ...field, when: (texts) => texts.view === view });
  const fields = [
    { name: "view", label: "Table", type: "choice", choices: ["period", "cohort"], when: !!years },
    forView("period", numberField("year", "Year", years?.[0])),
    forView("cohort", numberField("cohort", "Year of birth", years && years[0] - usualAge(ages))),
    {
      name: "issue_age",
      label: "Issue age",
      type: "number",
      placeholder: "Ultimate",
      when: selectPeriod > 0,
    },
    {
      name: "level",
      label: "Band",
      type: "numberChoice",
      value: 0.95,
      choices: [99, 95, 80, 50].map((level) => [level / 100, `${level}%`]),
      when: pathCount > 0,
    },
  ];
  return explorer(fields, async ({ view = "period", level, ...which }) => {
    const { rows, warnings: notices } = await get(path, { ...which, level });
    const stem = `${view}-table-${which.year ?? which.cohort ?? id}`;
    const living = rows.filter(({ q }) => q < 1);
    const curve = [...band(living, "age", "q", "Band"), line(living, "age", "q", "Central")];
    const { issue_age: issueAge, ...exported } = which;
    return [
      warnings(notices.filter(({ code }) => !said.some((notice) => notice.code === code))),
      !years &&
        chart("Probability of death", curve, {
          x: counted("Age"),
          y: logarithmic("q (log scale)"),
        }),
      table(`${words(view)} life table`, rows, [
        numberColumn("Age", "age"),
        ...(years ? [numberColumn("Year", "year")] : []),
        numberColumn("m", "m", decimals(6)),
        ...bandedColumns(rows, "q", "q", decimals(6)),
        numberColumn("l", "l", whole),
        ...bandedColumns(rows, "e", "e", decimals(2)),
      ]),
      downloads(
        path,
        { ...which, level },
        stem,
        downloadButton("Download XTbML", `projections/${id}/xtbml`, exported, `${stem}.xml`),
        years &&
          downloadButton("Every year as CSV", path, { level, format: "csv" }, "period-tables.csv"),
      ),
    ];
  });
}

function method(request, result) {
  const named = (name) => name && words(name);
  return [
    facts({
      Model: named(result.model),
      Years: result.years && span(result.years),
      Ages: span(result.ages),
      Paths: whole(result.path_count),
      "Select period": result.select_period > 0 && `${result.select_period} years`,
      "Age at": named(result.age_basis),
      "Long-run improvement": result.long_run_improvement && percent(result.long_run_improvement),
      Uncertainty: named(request.uncertainty),
      "Jump-off": request.jump_off && `${words(request.jump_off)}, ${result.jump_off_year}`,
      Closure: request.closure && `${words(request.closure)} above ${result.closure_age}`,
      Refits: result.refits > 0 && `${whole(result.refits)}, ${result.failed_refits} failed`,
      "Calibrated from": result.calibration?.origins.join(", "),
      Seed: request.seed,
    }),
    result.factors?.length > 0 && factorTable(result.factors),
    result.path_count === 0 && note("It has no simulated paths, and so no bands."),
  ];
}

const factorTable = (factors) =>
  table("Portfolio factors", factors, [
    numberColumn("Ages", "ages", span),
    numberColumn("Deaths", "deaths", whole),
    numberColumn("Expected", "expected_deaths", decimals(1)),
    numberColumn("Credibility", "credibility", decimals(2)),
    ...bandedColumns(factors, "Factor", "factor", decimals(3)),
  ]);
