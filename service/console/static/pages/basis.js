// One version of a basis.

import { exactPercent, interest, significant, span, words } from "../format.js";
import { isIllness } from "../forms/policy.js";
import { load, nameOf, place } from "../kinds.js";
import { card, facts, linkButton } from "../parts/layout.js";
import { table, textColumn } from "../parts/table.js";
import { recordLink } from "../parts/trail.js";
import { downloadButton, later } from "../parts/waiting.js";

export function basis(record) {
  const product = isIllness(record.inputs[0]) ? "critical_illness" : null;
  const quote = place("quote", { product, basis: nameOf(record) });
  const mortalities = later(async () => {
    const rows = await Promise.all(
      Object.entries(record.request.mortality).map(async ([sex, id]) => [sex, await load(id)]),
    );
    return table("Mortality", rows, [
      textColumn("Sex", ([sex]) => words(sex)),
      textColumn("Mortality", ([, mortality]) => recordLink(mortality)),
    ]);
  });
  return {
    actions: [
      linkButton(quote, "Quote on it", { primary: true }),
      downloadButton("Download workbook", `bases/${record.id}/workbook`, {}, `${record.name}.xlsx`),
    ],
    content: card("Assumptions", facts(pricingFacts(record.request)), mortalities),
  };
}

/** Of a basis, or of a quote's assumptions. */
export function pricingFacts({ interest: rate, issue_year: year, period, expenses, rounding }) {
  const charged = Object.entries(expenses ?? {})
    .filter(([, value]) => value)
    .map(([name, value]) => [
      words(name),
      (name.includes("share") ? exactPercent : significant)(value),
    ]);
  return {
    Interest: Array.isArray(rate)
      ? rate.map((point) => `${interest(point.rate)} to year ${point.term}`).join(", ")
      : interest(rate),
    "Issue year": year,
    "Period table of": period && span(period),
    ...(charged.length ? Object.fromEntries(charged) : { Expenses: "None" }),
    Rounding: rounding && `${words(rounding.mode)}, to ${rounding.decimals} decimals`,
  };
}
