// One version of a basis.

import { exactPercent, interest, significant, span, words } from "../format.js";
import { isIllness } from "../forms/policy.js";
import { leadsTo } from "../jobs.js";
import { load, nameOf, place, toMake } from "../kinds.js";
import { changes } from "../parts/changes.js";
import { card, facts, linkButton } from "../parts/layout.js";
import { table, textColumn } from "../parts/table.js";
import { recordLink } from "../parts/trail.js";
import { downloadButton, later, reportButton } from "../parts/waiting.js";

export function basis(record) {
  const { id, name, request } = record;
  const label = nameOf(record);
  const product = isIllness(Object.values(request.mortality)[0]) ? "critical_illness" : null;
  const values = leadsTo("valuations/new");
  return {
    actions: [
      linkButton(place("quote", { product, basis: label }), "Quote on it", { primary: !values }),
      !product &&
        linkButton(toMake("valuation", { basis: label }), "Value a book", { primary: values }),
      linkButton(place("refresh", { like: label }), "Refresh"),
      linkButton(toMake("basis", request), "New version"),
      reportButton(`bases/${id}`, label),
      downloadButton("Download workbook", `bases/${id}/workbook`, {}, `${name}.xlsx`),
    ],
    content: [
      card(
        "Assumptions",
        facts(pricingFacts(request)),
        later(() => mortalityTable(request)),
      ),
      record.version > 1 && changes(id),
    ],
  };
}

async function mortalityTable({ mortality, classes, reserving, illness }) {
  const uses = [
    ...(classes
      ? Object.entries(classes).map(([name, each]) => [
          name,
          each.mortality ?? mortality,
          each.multiplier,
        ])
      : [["Prices", mortality]]),
    ["Reserves", reserving?.mortality],
    ["Illness", illness],
  ];
  const rows = uses.flatMap(([use, ids, multiplier = 1]) =>
    Object.entries(typeof ids === "string" ? { total: ids } : (ids ?? {})).map(
      async ([sex, id]) => ({
        use,
        sex,
        multiplier,
        record: await load(id),
      }),
    ),
  );
  return table("Mortality", await Promise.all(rows), [
    textColumn(classes ? "Class or use" : "Use", ({ use }) => use),
    textColumn("Sex", ({ sex }) => words(sex)),
    textColumn("Mortality", ({ record }) => recordLink(record)),
    ...(classes ? [{ label: "At", cell: ({ multiplier }) => exactPercent(multiplier) }] : []),
  ]);
}

const rates = (rate) =>
  Array.isArray(rate)
    ? rate.map((point) => `${interest(point.rate)} to year ${point.term}`).join(", ")
    : rate !== null && rate !== undefined && interest(rate);

const byYear = (shares) => shares?.map(exactPercent).join(", ");

/** Of a basis, or of a quote's assumptions. */
export function pricingFacts({ expenses, rounding, profit, reserving, period, ...fields }) {
  const charged = Object.entries(expenses ?? {})
    .filter(([, value]) => value)
    .map(([name, value]) => [
      words(name),
      (name.includes("per_") ? significant : exactPercent)(value),
    ]);
  return {
    Interest: rates(fields.interest),
    "Issue year": fields.issue_year,
    "Period table of": period && span(period),
    [fields.lapse_timing === "monthly" ? "Lapses, taken monthly" : "Lapses"]: byYear(fields.lapses),
    "Surrender values": byYear(fields.surrender_values),
    Commission: byYear(fields.commission),
    ...(charged.length ? Object.fromEntries(charged) : { Expenses: "None" }),
    "Target margin": rates(profit?.margin),
    "Target rate of return": rates(profit?.irr),
    "Profits discounted at": rates(profit?.discount_rate),
    Reserves: reserving && words(reserving.method),
    "Reserving interest": rates(reserving?.interest),
    Rounding: rounding && `${words(rounding.mode)}, to ${rounding.decimals} decimals`,
  };
}
