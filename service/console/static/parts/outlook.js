// Pictures of mortalities that change with time: fans by year, and improvement by age and year.

import { rowsOf } from "../api.js";
import { words } from "../format.js";
import { chart, counted, logarithmic, rule, YEARS_AND_AGES } from "./chart.js";
import { explorer } from "./form.js";
import { columns } from "./layout.js";
import { band, diverging, dots, heatMap, line, SEX_COLOURS } from "./traces.js";

const USUAL_AGE = 65;
const FAN = { 95: 0.13, 80: 0.22, 50: 0.31 };
const HORIZONS = [10, 20, 30, 50];
const YEARS_SHOWN = 30;
const YEARS_AVERAGED = 5;
const MAPPED_AGES = [20, 95];

export const usualAge = (ages) => Math.min(Math.max(USUAL_AGE, ages[0]), ages[1]);

/** One mortality has a fan of three bands. Several, each with its `sex`, have one band each. */
export function fanCharts(mortalities) {
  const [{ ages, years, path_count: pathCount }, other] = mortalities;
  const steps = HORIZONS.map((horizon) => years[0] + horizon - 1);
  const ends = [...steps.filter((year) => year < years[1]), years[1]];
  const fields = [
    { name: "age", label: "Age", type: "number", value: usualAge(ages), required: true },
    {
      name: "until",
      label: "Up to",
      type: "numberChoice",
      value: ends.findLast((year) => year < years[0] + YEARS_SHOWN),
      choices: ends.map(String),
    },
  ];
  const levels = pathCount && !other ? [95, 80, 50] : [95];

  async function tracer({ id, sex }, age, until) {
    const [history, ...tables] = await Promise.all([
      rowsOf(`projections/${id}/history`, { age }),
      ...levels.map((level) => rowsOf(`projections/${id}/table`, { age, level: level / 100 })),
    ]);
    const shown = tables.map((rows) => rows.filter(({ year }) => year <= until));
    const color = other && SEX_COLOURS[sex];
    const named = (text) => (other ? `${words(sex)}, ${text.toLowerCase()}` : text);
    const keyed = (trace) => (other ? { ...trace, showlegend: false } : trace);
    return (field) => [
      keyed(dots(history, "year", field, named("Observed"), color)),
      ...levels.flatMap((level, at) =>
        band(shown[at], "year", field, named(`${level}%`), { opacity: FAN[level], color }),
      ),
      line(shown[0], "year", field, other ? words(sex) : "Central", other && { color }),
    ];
  }

  return explorer(fields, async ({ age, until }) => {
    const tracers = await Promise.all(mortalities.map((each) => tracer(each, age, until)));
    const fan = (title, field, y) =>
      chart(
        title,
        tracers.flatMap((traces) => traces(field)),
        { x: counted("Year"), y },
      );
    return columns(
      fan(`Death rate at age ${age}`, "m", logarithmic("m (log scale)")),
      fan(`Period life expectancy at age ${age}`, "e", { title: "Years", hoverformat: ".2f" }),
    );
  });
}

/** A diagonal streak is a cohort's. The dashed line parts the past from the forecast. */
export async function improvementMap({ id, sex, years }) {
  const all = await rowsOf(`projections/${id}/improvement`, { span: YEARS_AVERAGED });
  const rows = all.filter(
    ({ age, year }) =>
      age >= MAPPED_AGES[0] && age <= MAPPED_AGES[1] && year < years[0] + YEARS_SHOWN,
  );
  const hasPast = rows.some(({ projected }) => !projected);
  const title = `Yearly improvement${sex ? `, ${sex}` : ""}: blue is falling mortality`;
  return ratesMap(title, rows, "improvement", hasPast ? [rule("x", years[0] - 0.5)] : []);
}

export function ratesMap(title, rows, field, shapes = []) {
  const trace = heatMap(rows, field, {
    ...diverging(
      rows.map((row) => row[field]),
      0.04,
      ["#b8452f", "#1d6a96"],
    ),
    hovertemplate: "%{x}, age %{y}: %{z:.2%}<extra></extra>",
    colorbar: { thickness: 10, outlinewidth: 0, tickformat: "~%" },
  });
  return chart(title, [trace], { ...YEARS_AND_AGES, shapes });
}
