// The fields of a quote.

import { get } from "../api.js";
import { kindOf, KINDS, nameOf, usable } from "../kinds.js";
import { ASSUMPTIONS, INTEREST, ISSUE_YEAR, PERIOD } from "./basis.js";
import { choice, number, recordChoices, share } from "./creation.js";

const SHAPE = ["benefit_frequency", "benefit_pattern", "escalation"];
const INSURANCE = ["deferral", "death_timing", ...SHAPE];
const ANNUITY = ["term", "timing", "guaranteed_period", ...SHAPE];

/** The terms that each product takes. The API refuses any other. */
export const PRODUCT_FIELDS = {
  term: ["term", "loan_interest", ...INSURANCE],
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

/** A field that is shown only for the products that take it. */
const ofProduct = (field) => ({
  ...field,
  when: (texts) =>
    PRODUCT_FIELDS[texts.product].includes(field.name) && (field.when?.(texts) ?? true),
});

const BENEFITS = {
  title: "Benefits and premiums",
  fields: [
    ...[
      number("deferral", "Deferral", "0 years"),
      choice("benefit_frequency", "Benefit frequency", FREQUENCIES, { type: "numberChoice" }),
      choice("timing", "Paid in", [["", "Advance"], "arrears"]),
      choice("death_timing", "Death paid at", [["", "End of period"], "moment_of_death"]),
      choice("benefit_pattern", "Benefit pattern", [
        ["", "Level"],
        "increasing",
        "decreasing",
        "mortgage",
      ]),
      share("loan_interest", "Loan interest", "", {
        when: (texts) => texts.benefit_pattern === "mortgage",
      }),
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

const RATING = {
  title: "Rating and band",
  fields: [
    number("age_rating", "Age rating", "0 years"),
    number("extra_mortality", "Extra mortality", "0%", { when: (texts) => !coversIllness(texts) }),
    { ...PERIOD, when: (texts) => hasNoBasis(texts) && !coversIllness(texts) },
    number("level", "Level of the band", "95%"),
  ],
};

/** A draft has no name of its own to go by. */
export const labelOf = (basis) => (basis.version ? nameOf(basis) : basis.id);

export const basisChoices = (bases) =>
  bases.map((basis) => [labelOf(basis), basis.version ? nameOf(basis) : `${basis.name}, draft`]);

/** Those published, after the one that a link names if that is a draft. */
export async function basesFor(reference) {
  const isDraft = reference?.startsWith("forecast_");
  return [...(isDraft ? [await get(`bases/${reference}`)] : []), ...(await usable("basis"))];
}

const isOfIllness = ({ request }) => isIllness(Object.values(request.mortality)[0]);

/** `own` lists, under a field's name, the variations of it that take its place. */
export function policyFields(bases, mortalities, own = {}) {
  const suits = (texts, id) => isIllness(id) === coversIllness(texts);
  const covers = (texts, basis) =>
    coversIllness(texts) ? isOfIllness(basis) || basis.request.illness : !isOfIllness(basis);
  const choices = (texts) => [
    ...basisChoices(bases.filter((basis) => covers(texts, basis))),
    ["", "None: give mortality and interest"],
  ];
  const basisOf = (texts) => bases.find((basis) => labelOf(basis) === texts.basis);
  const sexes = (texts) => Object.keys(basisOf(texts)?.request.mortality ?? {});
  const classes = (texts) => Object.keys(basisOf(texts)?.request.classes ?? {});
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
    choice(
      `${prefix}risk_class`,
      whose("Class"),
      (texts) => classes(texts).map((name) => [name, name]),
      {
        when: (texts) => applies(texts) && classes(texts).length > 0,
      },
    ),
    number(`${prefix}age`, whose("Age"), "", { value: 40, required: true, when: applies }),
  ];
  const issueYear = {
    ...ISSUE_YEAR,
    placeholder: "",
    hint: (texts) => `Blank for ${basisOf(texts)?.request.issue_year ?? "the first projected"}.`,
  };
  const fields = [
    choice("product", "Product", Object.keys(PRODUCT_FIELDS), { wide: true }),
    choice("basis", "Basis", choices, {
      wide: true,
      hint: (texts) => (texts.basis ? KINDS.basis.describe(basisOf(texts)) : null),
    }),
    ...life("", String, () => true),
    issueYear,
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
        choice("second_life.status", "Status", statuses, { wide: true }),
        share("second_life.share", "Spouse's share", "", {
          value: "50%",
          when: (texts) => texts["second_life.status"] === "reversionary",
        }),
        ...life("second_life.", (label) => `${label} of the second`, hasSecondLife),
      ],
    },
    ...ASSUMPTIONS.map((group) => ({ ...group, when: hasNoBasis })),
    RATING,
  ];
  return fields.flatMap(
    (field) => own[field.name]?.map((each) => ({ ...field, ...each })) ?? field,
  );
}

const statuses = (texts) => [
  ["", "One life only"],
  ...(paysIncome(texts) ? [["reversionary", "Spouse's pension"]] : []),
  "joint",
  "last_survivor",
];
