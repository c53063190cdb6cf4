// Publishing a basis. A quote without a basis takes the same fields.

import { words } from "../format.js";
import { LIFE_KINDS, MORTALITY_KINDS, usable } from "../kinds.js";
import {
  choice,
  creationHeading,
  creationPage,
  firstMake,
  number,
  recordChoices,
  share,
  text,
} from "./creation.js";

const SPARE_CLASSES = 6;
const SEXES = { male: "men", female: "women", total: "others" };

export const INTEREST = share("interest", "Interest", "", {
  required: true,
  hint: "A year, as 3% or 0.03.",
});

export const ISSUE_YEAR = number("issue_year", "Issue year", "The first projected");
export const PERIOD = number("period", "Period table of", "None: by cohort", { type: "range" });

const byYear = (name, label, hint, more) =>
  share(name, label, "None", { type: "shares", hint, ...more });
const hasLapses = (texts) => texts.lapses;

const expenses = ["initial", "renewal"].flatMap((time) => [
  number(`expenses.${time}_per_policy`, words(`${time}, per policy`), "0"),
  ...["share_of_amount", "share_of_premium"].map((measure) =>
    share(`expenses.${time}_${measure}`, words(`${time}, ${measure}`), "0%"),
  ),
]);

export const ASSUMPTIONS = [
  {
    title: "Lapses and commission",
    fields: [
      byYear("lapses", "Lapses", "By policy year, as 12%, 8%, 5%. The last holds."),
      byYear("commission", "Commission", "Of premium, by policy year, as 40%, 5%."),
      byYear("surrender_values", "Surrender values", "Of the net premium reserve.", {
        when: hasLapses,
      }),
      choice("lapse_timing", "Lapses happen", [["", "The usual"], "yearly", "monthly"], {
        when: hasLapses,
      }),
    ],
  },
  {
    title: "Expenses and rounding",
    fields: [
      ...expenses,
      share("expenses.inflation", "Inflation of expenses", "0%"),
      number("expenses.per_claim", "Per claim", "0"),
      number("expenses.per_surrender", "Per surrender", "0", { when: hasLapses }),
      number("rounding.decimals", "Round to decimals", "No"),
      choice("rounding.mode", "Round", ["nearest", "up", "down"], {
        when: (texts) => texts["rounding.decimals"],
      }),
    ],
  },
  {
    title: "Profit and reserves",
    fields: [
      share("profit.margin", "Target margin", "None", { hint: "Profit as a share of premiums." }),
      share("profit.irr", "Target rate of return", "None", {
        when: (texts) => !texts["profit.margin"],
      }),
      share("profit.discount_rate", "Discount profits at", ""),
      share("reserving.interest", "Reserving interest", "That of the price"),
      choice("reserving.method", "Reserves", [
        ["", "The usual"],
        "net_premium",
        "full_preliminary_term",
        "zeroized",
        "none",
      ]),
    ],
  },
];

export async function newBasis(initial) {
  const mortalities = await usable(...MORTALITY_KINDS);
  if (!mortalities.length) {
    return [
      creationHeading("basis"),
      firstMake("forecast", "A basis needs a forecast or a table."),
    ];
  }
  const lives = mortalities.filter(({ id }) => LIFE_KINDS.some((kind) => id.startsWith(kind)));
  const ofEachSex = (name, label, records, none, more) =>
    Object.entries(SEXES).map(([sex, people]) =>
      choice(
        `${name}.${sex}`,
        `${label} ${people}`,
        [["", none], ...recordChoices(records, { withKind: true })],
        more,
      ),
    );
  const { classes, ...request } = JSON.parse(initial.request ?? "{}");
  const slots = Object.entries(classes ?? {}).map(([name, each]) => ({ name, ...each }));

  /** The fields of a class appear once the class before has a name. */
  function classFields(_, slot) {
    const [own, label] = [`class.${slot}`, `Class ${slot + 1}`];
    const when = (texts) => texts[`${own}.name`];
    return [
      text(`${own}.name`, label, "A name, such as smoker", {
        wide: true,
        when: (texts) => !slot || texts[`class.${slot - 1}.name`] || slot < slots.length,
      }),
      share(`${own}.multiplier`, `${label}, of each rate`, "100%", { when }),
      ...ofEachSex(`${own}.mortality`, `${label},`, lives, "The basis's own", { when }),
    ];
  }

  const [men, women, others] = ofEachSex("mortality", "Mortality of", mortalities, "None", {
    wide: true,
  });
  const illnesses = mortalities.filter((record) => !lives.includes(record));
  const fields = [
    men,
    text("name", "Name", "", { required: true, hint: "A name in use gets its next version." }),
    women,
    INTEREST,
    others,
    ISSUE_YEAR,
    ...ASSUMPTIONS,
    {
      title: "Risk classes",
      fields: Array.from({ length: slots.length + SPARE_CLASSES }, classFields).flat(),
    },
    {
      title: "Illness and period",
      fields: [...ofEachSex("illness", "Illness of", illnesses, "None"), PERIOD],
    },
  ];
  return creationPage("basis", {
    fields,
    initial: { ...initial, request: JSON.stringify({ ...request, class: { ...slots } }) },
    button: "Publish",
    finish: withClasses,
  });
}

function withClasses({ class: slots = {}, ...request }) {
  const named = Object.values(slots).filter(({ name }) => name);
  const classes = Object.fromEntries(named.map(({ name, ...each }) => [name, each]));
  return named.length ? { ...request, classes } : request;
}
