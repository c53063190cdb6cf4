// Starting a study of a book, or a graduation of a study or a dataset.

import { words } from "../format.js";
import { LIFE_KINDS, usable } from "../kinds.js";
import {
  byId,
  choice,
  creationHeading,
  creationPage,
  firstMake,
  NAME,
  namedAfter,
  number,
  recordChoices,
  SEED,
  SIMULATIONS,
} from "./creation.js";
import { deathDatasets } from "./models.js";

const YEARS_STUDIED = 5;
const METHODS = [
  "whittaker_henderson",
  "ratio",
  "gompertz",
  "makeham",
  "beard",
  "perks",
  "kannisto",
  "best",
];

export async function newStudy(initial) {
  const [books, mortalities, datasets] = await Promise.all([
    usable("book"),
    usable(...LIFE_KINDS),
    deathDatasets(),
  ]);
  if (!books.length)
    return [creationHeading("study"), firstMake("book", "This needs policy records.")];
  const standards = [
    ["", "None"],
    ...recordChoices([...mortalities, ...datasets], { withKind: true }),
  ];
  const lastYear = new Date().getFullYear() - 1;
  const day = (name, label, value) => ({ name, label, value, type: "date", required: true });
  const fields = [
    choice("book_id", "Book", recordChoices(books), { wide: true }),
    NAME,
    day("period.0", "First day", `${lastYear - YEARS_STUDIED + 1}-01-01`),
    { ...day("period.1", "Last day", `${lastYear}-12-31`), hint: "No later than the records go." },
    choice("age_basis", "Age at", [
      ["", "As the expected table"],
      "last_birthday",
      "nearest_birthday",
    ]),
    choice("expected.male", "Expected of men", standards),
    choice("expected.female", "Expected of women", standards),
    choice("expected.total", "Expected of others", standards),
    {
      title: "Conventions",
      fields: [
        choice("age_changes_on", "Age changes on the", ["birthday", "anniversary"]),
        choice("leap_day", "29 February falls on", ["february_28", "march_1"]),
        choice("lapse_rule", "Lapses on an anniversary", [
          "anniversary_back_whole_years",
          "anniversary_back",
          "as_recorded",
        ]),
      ],
    },
  ];
  const named = namedAfter(
    (request) => byId(books, request.book_id),
    ({ period }) => [period.map((text) => text.slice(0, 4)).join("–")],
  );
  const { period, ...request } = JSON.parse(initial.request ?? "{}");
  return creationPage("study", {
    fields,
    initial: { ...initial, request: JSON.stringify({ ...request, period: { ...period } }) },
    button: "Start the study",
    finish: (given) => named({ ...given, period: Object.values(given.period) }),
  });
}

export async function newGraduation(initial) {
  const [studies, datasets, mortalities] = await Promise.all([
    usable("study"),
    deathDatasets(),
    usable(...LIFE_KINDS),
  ]);
  const sources = [...studies, ...datasets];
  if (!sources.length)
    return [creationHeading("graduation"), firstMake("study", "This needs a study or a dataset.")];
  const { study_id: study, dataset_id: dataset, ...request } = JSON.parse(initial.request ?? "{}");
  const isStudy = (id) => id.startsWith("study_");
  const sexes = ({ source }) => {
    const { sexes: held, result } = byId(sources, source);
    return [...new Set([...(held ?? result.sexes), "total"])];
  };
  const smooths = ({ method }) => method === "whittaker_henderson";
  const fields = [
    choice("source", "Data", recordChoices(sources, { withKind: true }), { wide: true }),
    choice("sex", "Sex", sexes),
    choice("method", "Method", [["", "As the data allows"], ...METHODS], {
      hint: ({ method }) =>
        method ? null : "With under 1,000 deaths, a ratio to the expected table.",
    }),
    choice(
      "standard_id",
      "Standard",
      [["", "The study's expected table"], ...recordChoices(mortalities, { withKind: true })],
      {
        wide: true,
        when: ({ method }) => method === "ratio",
      },
    ),
    number("select_period", "Select period", "0 years", {
      when: (texts) => smooths(texts) && isStudy(texts.source),
    }),
    number("smoothing", "Smoothing", "Chosen by the data", { when: smooths }),
    NAME,
    {
      title: "More options",
      fields: [
        number("ages", "Ages", "All", { type: "range" }),
        number("years", "Years", "The usual", { type: "range" }),
        SIMULATIONS,
        SEED,
      ],
    },
  ];
  const named = namedAfter(
    ({ source }) => byId(sources, source),
    ({ sex, method }) => [sex, method ? words(method) : "graduated"],
  );
  function finish(given) {
    const { source, ...rest } = named(given);
    return { ...rest, [isStudy(source) ? "study_id" : "dataset_id"]: source };
  }
  return creationPage("graduation", {
    fields,
    initial: { source: study ?? dataset, ...initial, request: JSON.stringify(request) },
    button: "Graduate",
    finish,
  });
}
