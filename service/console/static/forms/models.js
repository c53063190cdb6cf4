// Starting a fit, a comparison or a backtest: each takes a window on a dataset, and models.

import { get } from "../api.js";
import { span, spans, words } from "../format.js";
import { usable } from "../kinds.js";
import {
  byId,
  creationHeading,
  creationPage,
  firstMake,
  NAME,
  namedAfter,
  recordChoices,
  SEED,
  SIMULATIONS,
} from "./creation.js";

export const newFit = (initial) => modelPage("fit", "Start the fit", initial, fitFields);

export const newComparison = (initial) =>
  modelPage("comparison", "Start the comparison", initial, (models) => [
    severalModels(
      models.filter(({ name }) => name !== "ensemble"),
      "lee_carter,renshaw_haberman,apc,cbd,m6,m7,m8,plat",
    ),
    { name: "criterion", label: "Rank by", type: "choice", choices: ["bic", "aic"] },
    NAME,
  ]);

export const newBacktest = (initial) =>
  modelPage("backtest", "Start the backtest", initial, (models) => [
    severalModels(models, "ensemble,lee_carter"),
    {
      name: "horizon",
      label: "Horizon",
      type: "number",
      placeholder: "Automatic",
      hint: "The years to forecast.",
    },
    {
      name: "origins",
      label: "Origins",
      type: "numbers",
      placeholder: "Up to five",
      hint: "The last year of each fit.",
    },
    NAME,
    {
      title: "More options",
      fields: [
        { name: "fit_length", label: "Years in each fit", type: "number", placeholder: "All" },
        { name: "age_bands", label: "Age bands", type: "ranges", hint: "Such as 30-49, 50-64." },
        SIMULATIONS,
        SEED,
      ],
    },
  ]);

/** `ownFields` go with those that choose the data. */
async function modelPage(kind, button, initial, ownFields) {
  const [datasets, models] = await Promise.all([deathDatasets(), get("models")]);
  if (!datasets.length) {
    return [creationHeading(kind), firstMake("dataset", "This needs deaths and exposures.")];
  }
  const fields = [...windowFields(datasets), ...ownFields(models.items)];
  const finish = namedAfter(
    (request) => byId(datasets, request.dataset_id),
    ({ sex, model, years, exclude_years: excluded }) => [
      sex,
      model && model !== "ensemble" && words(model),
      years && span(years),
      excluded && `without ${spans(excluded)}`,
    ],
  );
  return creationPage(kind, { fields, initial, button, finish });
}

export const deathDatasets = async () =>
  (await usable("dataset")).filter(({ measures }) => measures.includes("deaths"));

export function windowFields(datasets, agesByDefault = "All believable") {
  const chosen = (texts) => byId(datasets, texts.dataset_id);
  const sexes = ({ sexes }) => (sexes.length > 1 ? [...new Set([...sexes, "total"])] : sexes);
  return [
    {
      name: "dataset_id",
      label: "Dataset",
      type: "choice",
      wide: true,
      choices: recordChoices(datasets),
    },
    { name: "sex", label: "Sex", type: "choice", choices: (texts) => sexes(chosen(texts)) },
    {
      name: "ages",
      label: "Ages",
      type: "range",
      placeholder: agesByDefault,
      hint: (texts) => `The data has ${span(chosen(texts).ages)}.`,
    },
    {
      name: "years",
      label: "Years",
      type: "range",
      placeholder: "All",
      hint: (texts) => `The data has ${span(chosen(texts).years)}.`,
    },
    {
      name: "exclude_years",
      label: "Leave out years",
      type: "ranges",
      placeholder: "None",
      hint: "Such as 1999, 2020-2022.",
      when: (texts) => chosen(texts).measures.includes("deaths"),
    },
  ];
}

const severalModels = (models, value) => ({
  name: "models",
  label: "Models",
  type: "several",
  required: true,
  among: models.map(({ name }) => name),
  value,
});

/** `GET /v1/models` says which options each model takes. */
function fitFields(models) {
  const chosen = (texts) => models.find(({ name }) => name === texts.model);
  const option = (field) => ({ when: (texts) => field.name in chosen(texts).options, ...field });
  const listed = (name, label, list, applies = () => true) => ({
    name,
    label,
    type: "choice",
    choices: (texts) => chosen(texts)[list],
    when: (texts) => chosen(texts)[list].length > 1 && applies(texts),
  });
  return [
    {
      name: "model",
      label: "Model",
      type: "choice",
      wide: true,
      choices: models.map(({ name }) => name),
      hint: (texts) => chosen(texts).description,
    },
    NAME,
    {
      title: "Options of this model",
      fields: [
        listed("method", "Method", "methods"),
        listed("distribution", "Distribution", "distributions", ({ method }) =>
          ["", "likelihood"].includes(method),
        ),
        option({
          name: "clip_cohorts",
          label: "Cohorts to clip",
          type: "number",
          hint: "The oldest and youngest, left out.",
        }),
        option({
          name: "cohort_trend",
          label: "Cohort trend",
          type: "choice",
          choices: ["none", "free"],
        }),
        option({ name: "cohort_pivot_age", label: "Cohort pivot age", type: "number" }),
        option({ name: "survival_years", label: "Survival years", type: "number" }),
        {
          name: "refit_index",
          label: "Refit the index to",
          type: "choice",
          choices: ["none", "total_deaths", "life_expectancy"],
          when: ({ method }) => method === "svd",
        },
      ],
    },
  ];
}
