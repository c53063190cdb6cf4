// Publishing a basis. A quote without a basis takes the same fields.

import { words } from "../format.js";
import { MORTALITY_KINDS, usable } from "../kinds.js";
import { creationHeading, creationPage, firstMake, recordChoices } from "./creation.js";

export const INTEREST = {
  name: "interest",
  label: "Interest",
  type: "number",
  required: true,
  hint: "A year, as 3% or 0.03.",
};

export const YEAR_FIELDS = [
  { name: "issue_year", label: "Issue year", type: "number", placeholder: "The first projected" },
  { name: "period", label: "Period table of", type: "range", placeholder: "None: by cohort" },
];

const expenses = ["initial", "renewal"].flatMap((time) =>
  ["per_policy", "share_of_amount", "share_of_premium"].map((measure) => ({
    name: `expenses.${time}_${measure}`,
    label: words(`${time}, ${measure}`),
    type: "number",
    placeholder: measure === "per_policy" ? "0" : "0%",
  })),
);

export const EXPENSES = {
  title: "Expenses and rounding",
  fields: [
    ...expenses,
    { name: "rounding.decimals", label: "Round to decimals", type: "number", placeholder: "No" },
    {
      name: "rounding.mode",
      label: "Round",
      type: "choice",
      choices: ["nearest", "up", "down"],
      when: (texts) => texts["rounding.decimals"],
    },
  ],
};

export async function newBasis(initial) {
  const mortalities = await usable(...MORTALITY_KINDS);
  if (!mortalities.length) {
    const needed = "A basis needs a projection, a table or an illness model.";
    return [creationHeading("basis"), firstMake("projection", needed)];
  }
  const choices = [["", "None"], ...recordChoices(mortalities, { withKind: true })];
  const mortality = (sex, label) => ({ name: `mortality.${sex}`, label, type: "choice", choices });
  const fields = [
    mortality("male", "Mortality of men"),
    mortality("female", "Mortality of women"),
    mortality("total", "Mortality of others"),
    { name: "name", label: "Name", type: "text", hint: "A name in use gets its next version." },
    INTEREST,
    ...YEAR_FIELDS,
    EXPENSES,
  ];
  return creationPage("basis", { fields, initial, button: "Publish" });
}
