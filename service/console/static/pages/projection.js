// A projection, portfolio or target projection: fan charts and life tables.

import { get, rowsOf } from "../api.js";
import { decimals, span, whole, words } from "../format.js";
import { place } from "../kinds.js";
import { chart, counted, logarithmic } from "../parts/chart.js";
import { explorer } from "../parts/form.js";
import { card, columns, facts, linkButton, note, warnings } from "../parts/layout.js";
import { bandedColumns, numberColumn, table } from "../parts/table.js";
import { band, dots, line } from "../parts/traces.js";
import { downloadButton, downloads } from "../parts/waiting.js";

const FAN_LEVELS = [95, 80, 50];
const FAN_OPACITIES = [0.13, 0.22, 0.31];
const USUAL_AGE = 65;
const HORIZONS = [10, 20, 30, 50];
const YEARS_SHOWN = 30;

export function projection(record) {
  return {
    actions: mortalityActions(record.id, record.result.sex),
    content: [
      card("Forecast", fanCharts(record)),
      card("Life table", lifeTable(record)),
      card("Method", method(record)),
    ],
  };
}

/** What can be done with anything that is priced on. */
export const mortalityActions = (id, sex, policy = {}) => [
  linkButton(place("quote", { ...policy, mortality_id: id }), "Quote on it", { primary: true }),
  linkButton(place("bases/new", { [`mortality.${sex ?? "total"}`]: id }), "Make a basis"),
];

const numberField = (name, label, value) => ({
  name,
  label,
  value,
  type: "number",
  required: true,
});

function fanCharts({ id, result: { ages, years, path_count: pathCount } }) {
  const steps = HORIZONS.map((horizon) => years[0] + horizon - 1);
  const ends = [...steps.filter((year) => year < years[1]), years[1]];
  const fields = [
    numberField("age", "Age", Math.max(USUAL_AGE, ages[0])),
    {
      name: "until",
      label: "Up to",
      type: "numberChoice",
      value: ends.findLast((year) => year < years[0] + YEARS_SHOWN),
      choices: ends.map(String),
    },
  ];
  const levels = pathCount ? FAN_LEVELS : FAN_LEVELS.slice(0, 1);
  return explorer(fields, async ({ age, until }) => {
    const [history, ...tables] = await Promise.all([
      rowsOf(`projections/${id}/history`, { age }),
      ...levels.map((level) => rowsOf(`projections/${id}/table`, { age, level: level / 100 })),
    ]);
    const shown = tables.map((rows) => rows.filter(({ year }) => year <= until));
    const fan = (title, field, y) => {
      const bands = shown.flatMap((rows, at) =>
        band(rows, "year", field, `${levels[at]}%`, FAN_OPACITIES[at]),
      );
      const central = line(shown[0], "year", field, "Central");
      const traces = [dots(history, "year", field, "Observed"), ...bands, central];
      return chart(title, traces, { x: counted("Year"), y });
    };
    return columns(
      fan(`Death rate at age ${age}`, "m", logarithmic("m (log scale)")),
      fan(`Period life expectancy at age ${age}`, "e", { title: "Years", hoverformat: ".2f" }),
    );
  });
}

function lifeTable({ id, result: { ages, years, path_count: pathCount }, warnings: said }) {
  const path = `projections/${id}/table`;
  const forView = (view, field) => ({ ...field, when: (texts) => texts.view === view });
  const fields = [
    { name: "view", label: "Table", type: "choice", choices: ["period", "cohort"] },
    forView("period", numberField("year", "Year", years[0])),
    forView(
      "cohort",
      numberField("cohort", "Year of birth", years[0] - Math.max(USUAL_AGE, ages[0])),
    ),
    {
      name: "level",
      label: "Band",
      type: "numberChoice",
      value: 0.95,
      choices: [99, ...FAN_LEVELS].map((level) => [level / 100, `${level}%`]),
      when: pathCount > 0,
    },
  ];
  return explorer(fields, async ({ view, level, ...which }) => {
    const { rows, warnings: notices } = await get(path, { ...which, level });
    const stem = `${view}-table-${which.year ?? which.cohort}`;
    return [
      warnings(notices.filter(({ code }) => !said.some((notice) => notice.code === code))),
      table(`${words(view)} life table`, rows, [
        numberColumn("Age", "age"),
        numberColumn("Year", "year"),
        numberColumn("m", "m", decimals(6)),
        ...bandedColumns(rows, "q", "q", decimals(6)),
        numberColumn("l", "l", whole),
        ...bandedColumns(rows, "e", "e", decimals(2)),
      ]),
      downloads(
        path,
        { ...which, level },
        stem,
        downloadButton("Download XTbML", `projections/${id}/xtbml`, which, `${stem}.xml`),
        downloadButton("Every year as CSV", path, { level, format: "csv" }, "period-tables.csv"),
      ),
    ];
  });
}

function method({ request, result }) {
  const named = (name) => name && words(name);
  return [
    facts({
      Model: named(result.model),
      Years: span(result.years),
      Ages: span(result.ages),
      Paths: whole(result.path_count),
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
