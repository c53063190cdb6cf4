// A study: actual over expected, lapses, and the reconciliation of its records.

import { rowsOf } from "../api.js";
import { decimals, percent, whole, words } from "../format.js";
import { choice } from "../forms/creation.js";
import { pathOf, toMake } from "../kinds.js";
import { chart, counted, rule } from "../parts/chart.js";
import { explorer } from "../parts/form.js";
import { card, columns, headline, linkButton, note, row } from "../parts/layout.js";
import { bandedColumns, numberColumn, table, textColumn } from "../parts/table.js";
import { asText, intervals } from "../parts/traces.js";
import { downloadButton, downloads, later } from "../parts/waiting.js";

const BANDS = { age: 10, issue_age: 10 };

export function study({ id, request, result }) {
  const path = pathOf(id);
  const isCompared = result.actual_over_expected !== null;
  const ratio = (label, field) =>
    result[field] !== null && [
      label,
      percent(result[field]),
      `${percent(request.level)}: ${percent(result[`${field}_lower`])} to ${percent(result[`${field}_upper`])}`,
    ];
  const totals = headline("Totals", [
    ratio("Actual over expected", "actual_over_expected"),
    ratio("The same by amounts", "actual_over_expected_amount"),
    [
      "Deaths",
      whole(result.deaths),
      isCompared && `${decimals(1)(result.expected_deaths)} expected`,
    ],
    ["Years of exposure", whole(result.exposure)],
  ]);
  const graduate = (sex, place) =>
    linkButton(toMake("graduation", { study_id: id, sex }), `Graduate ${sex}`, { primary: !place });
  return {
    actions: result.sexes.map(graduate),
    content: [
      card(null, totals),
      card(
        isCompared ? "Actual over expected" : "Death rates",
        split(path, id, result, isCompared),
      ),
      columns(
        card(
          "Lapses",
          later(() => lapses(path, id, result.lapses)),
        ),
        card(
          "Reconciliation",
          reconciliation(result.reconciliation),
          row(
            downloadButton(
              "Every record as CSV",
              `${path}/records`,
              { format: "csv" },
              `${id}_records.csv`,
            ),
          ),
        ),
      ),
    ],
  };
}

function split(path, id, result, isCompared) {
  const fields = [
    choice(
      "by",
      "By",
      result.columns.map((name) => [name, words(name)]),
      { value: "age" },
    ),
    choice(
      "weight",
      "Counting",
      [
        ["", "Lives"],
        ["_amount", "Amounts"],
      ],
      {
        when: result.actual_over_expected_amount !== null,
      },
    ),
  ];
  return explorer(fields, async ({ by, weight = "" }) => {
    const width = Object.hasOwn(BANDS, by) && BANDS[by];
    const query = { by: width ? `${by}:${width}` : by };
    const field = isCompared ? `actual_over_expected${weight}` : "rate";
    const label = (value) => (width ? `${value}–${value + width - 1}` : String(value ?? "Blank"));
    const rows = (await rowsOf(`${path}/table`, query)).map((each) => ({
      ...each,
      label: asText(label(each[by])),
    }));
    // A group that expects less than one death has an interval that would dwarf the rest.
    const drawn = rows.filter((each) => !isCompared || each.expected_deaths >= 1);
    const title = isCompared
      ? "With intervals, where a death or more is expected"
      : "With intervals";
    return [
      columns(
        chart(title, [intervals(drawn, "label", field, words(field))], {
          x: { title: asText(words(by)), type: "category", showgrid: false, showline: true },
          y: { tickformat: isCompared ? ".0%" : "~g", rangemode: "tozero" },
          shapes: isCompared ? [rule("y", 1)] : [],
        }),
        table("Deaths", rows, [
          { label: words(by), cell: (each) => label(each[by]) },
          numberColumn("Deaths", `deaths${weight}`, whole),
          ...(isCompared
            ? [numberColumn("Expected", `expected_deaths${weight}`, weight ? whole : decimals(1))]
            : []),
          ...bandedColumns(
            rows,
            isCompared ? "Ratio" : "Rate",
            field,
            isCompared ? percent : decimals(5),
          ),
        ]),
      ),
      downloads(`${path}/table`, query, id),
    ];
  });
}

async function lapses(path, id, rates) {
  if (!rates.length) return note("No policy year is whole within the period.");
  const rounded = rates.map((rate) => Number(rate.toFixed(4)));
  return [
    chart(
      "By policy year",
      [intervals(await rowsOf(`${path}/lapses`), "policy_year", "rate", "Rate")],
      {
        x: counted("Policy year"),
        y: { tickformat: ".1~%", rangemode: "tozero" },
      },
    ),
    downloads(
      `${path}/lapses`,
      {},
      `${id}_lapses`,
      linkButton(toMake("basis", { lapses: rounded }), "Use them in a basis"),
    ),
  ];
}

const reconciliation = (lines) =>
  table("Reconciliation", lines, [
    textColumn(
      "Line",
      ({ line, reason }) => words(line) + (reason ? `: ${words(reason).toLowerCase()}` : ""),
    ),
    numberColumn("Records", "records", whole),
    numberColumn("Amount", "amount", whole),
    numberColumn("Deaths", "deaths", whole),
  ]);
