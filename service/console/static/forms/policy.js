// The fields of a quote.

import { describe, kindOf, nameOf } from "../kinds.js";
import { EXPENSES, INTEREST, YEAR_FIELDS } from "./basis.js";
import { recordChoices } from "./creation.js";

const SHAPE = ["benefit_frequency", "benefit_pattern", "escalation"];
const INSURANCE = ["deferral", "death_timing", ...SHAPE];
const ANNUITY = ["term", "timing", "guaranteed_period", ...SHAPE];

/** The terms that each product takes. The API refuses any other. */
export const PRODUCT_FIELDS = {
  term: ["term", ...INSURANCE],
  whole_life: INSURANCE,
  endowment: ["term", ...INSURANCE],
  pure_endowment: ["term", "deferral"],
  annuity: ["deferral", ...ANNUITY],
  pension: ["retirement_age", "death_benefit", "death_timing", ...ANNUITY],
  cash_flows: ["cash_flows", "benefit_frequency", "death_timing"],
  critical_illness: ["term", "acceleration", "waiting_days", "survival_days"],
};

const FREQUENCIES = [
  ["", "Yearly"],
  ["2", "Half-yearly"],
  ["4", "Quarterly"],
  ["12", "Monthly"],
];

export const isIllness = (mortalityId) => kindOf(mortalityId) === "illness_model";

const coversIllness = ({ product }) => product === "critical_illness";
const paysIncome = ({ product }) => ["annuity", "pension"].includes(product);
const hasNoBasis = ({ basis }) => !basis;
const hasSecondLife = (texts) => texts["second_life.status"];

const number = (name, label, placeholder, more) => ({
  name,
  label,
  placeholder,
  type: "number",
  ...more,
});
const choice = (name, label, choices, more) => ({ name, label, choices, type: "choice", ...more });

/** A field that is shown only for the products that take it. */
const ofProduct = (field) => ({
  ...field,
  when: ({ product }) => PRODUCT_FIELDS[product].includes(field.name),
});

const BENEFITS = {
  title: "Benefits and premiums",
  fields: [
    ...[
      number("deferral", "Deferral", "0 years"),
      choice("benefit_frequency", "Benefit frequency", FREQUENCIES, { type: "numberChoice" }),
      choice("timing", "Paid in", [["", "Advance"], "arrears"]),
      choice("death_timing", "Death paid at", [["", "End of period"], "moment_of_death"]),
      choice("benefit_pattern", "Benefit pattern", [["", "Level"], "increasing", "decreasing"]),
      number("escalation", "Escalation", "0%"),
      number("guaranteed_period", "Guaranteed period", "0 years"),
      number("death_benefit", "Death benefit", "0"),
      number("waiting_days", "Waiting days", "0"),
      number("survival_days", "Survival days", "0"),
    ].map(ofProduct),
    number("premium_term", "Premium term", "The usual", { hint: "1 is a single premium." }),
    choice("premium_frequency", "Premium frequency", FREQUENCIES, { type: "numberChoice" }),
  ],
};

const OTHER = {
  title: "Rating, year and band",
  fields: [
    number("age_rating", "Age rating", "0 years"),
    number("extra_mortality", "Extra mortality", "0%", { when: (texts) => !coversIllness(texts) }),
    YEAR_FIELDS[0],
    { ...YEAR_FIELDS[1], when: (texts) => hasNoBasis(texts) && !coversIllness(texts) },
    number("level", "Level of the band", "95%"),
  ],
};

export function policyFields(bases, mortalities) {
  const suits = (texts, id) => isIllness(id) === coversIllness(texts);
  const basisChoices = (texts) => [
    ...bases
      .filter((basis) => suits(texts, basis.inputs[0]))
      .map((basis) => [nameOf(basis), nameOf(basis)]),
    ["", "None: give mortality and interest"],
  ];
  const basisOf = (texts) => bases.find((basis) => nameOf(basis) === texts.basis);
  const sexes = (texts) => Object.keys(basisOf(texts)?.request.mortality ?? {});
  const mortalityChoices = (texts) =>
    recordChoices(
      mortalities.filter(({ id }) => suits(texts, id)),
      { withKind: true },
    );
  const life = (prefix, whose, applies) => [
    choice(`${prefix}mortality_id`, whose("Mortality"), mortalityChoices, {
      wide: true,
      required: true,
      when: (texts) => applies(texts) && hasNoBasis(texts),
    }),
    choice(`${prefix}sex`, whose("Sex"), sexes, { when: (texts) => applies(texts) && texts.basis }),
    number(`${prefix}age`, whose("Age"), "", { value: 40, required: true, when: applies }),
  ];
  return [
    choice("product", "Product", Object.keys(PRODUCT_FIELDS), { wide: true }),
    choice("basis", "Basis", basisChoices, {
      wide: true,
      hint: (texts) => (texts.basis ? describe(basisOf(texts)) : null),
    }),
    ...life("", String, () => true),
    { ...INTEREST, value: "3%", when: hasNoBasis },
    number("amount", "Amount", "", {
      value: 100000,
      required: true,
      hint: (texts) => (paysIncome(texts) ? "The income of a year." : null),
    }),
    ...[
      number("term", "Term", "", {
        value: 20,
        hint: (texts) => (paysIncome(texts) ? "Blank for life." : null),
      }),
      number("retirement_age", "Retirement age", "", { value: 65 }),
      number("acceleration", "Acceleration", "Stand-alone", {
        hint: "Share of the death benefit.",
      }),
      {
        name: "cash_flows",
        label: "Cash flows",
        type: "cashFlows",
        wide: true,
        placeholder: "1, 1, 0, 0\n2, 1, 0.5, 0",
        hint: "A line each: time, on death, on survival, certain. Per unit of the amount.",
      },
    ].map(ofProduct),
    BENEFITS,
    {
      title: "Second life",
      when: (texts) => !coversIllness(texts),
      fields: [
        choice("second_life.status", "Status", [["", "One life only"], "joint", "last_survivor"], {
          wide: true,
        }),
        ...life("second_life.", (label) => `${label} of the second`, hasSecondLife),
      ],
    },
    { ...EXPENSES, when: hasNoBasis },
    OTHER,
  ];
}
