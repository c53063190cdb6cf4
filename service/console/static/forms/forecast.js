// Starting a forecast of each sex, or repeating a basis's chain on new data.

import { post } from "../api.js";
import { describe, nameOf, usable } from "../kinds.js";
import { form } from "../parts/form.js";
import { card, heading } from "../parts/layout.js";
import {
  choice,
  creationHeading,
  creationPage,
  firstMake,
  NAME,
  number,
  open,
  recordChoices,
  SEED,
  SIMULATIONS,
} from "./creation.js";
import { deathDatasets, windowFields } from "./models.js";
import { LONG_RUN } from "./projection.js";

export async function newForecast(initial) {
  if (JSON.parse(initial.request ?? "{}").like) return refreshPage(initial);
  const datasets = await deathDatasets();
  if (!datasets.length) {
    return [creationHeading("forecast"), firstMake("dataset", "This needs deaths and exposures.")];
  }
  const [dataset, , ages, years, excluded] = windowFields(datasets);
  const fields = [
    dataset,
    NAME,
    ages,
    { ...years, placeholder: "From the last break" },
    { ...excluded, placeholder: "Those of shocks" },
    LONG_RUN,
    {
      title: "More options",
      fields: [number("horizon", "Horizon", "100 years"), SIMULATIONS, SEED],
    },
  ];
  return creationPage("forecast", { fields, initial, button: "Start the forecast" });
}

export async function refreshPage(initial) {
  const title = heading({
    title: "Refresh a basis",
    below:
      "All that it rests on is made again from new data. Nothing is published until you say so.",
  });
  const [datasets, bases] = await Promise.all([deathDatasets(), usable("basis")]);
  if (!bases.length) return [title, firstMake("basis", "There is no basis to refresh yet.")];
  if (!datasets.length) return [title, firstMake("dataset", "This needs the new data.")];
  const labels = bases.map((basis) => [nameOf(basis), nameOf(basis)]);
  const [, , , years, excluded] = windowFields(datasets);
  const asBefore = (field) => ({ ...field, placeholder: "As before" });
  const fields = [
    choice("like", "Basis", labels, {
      hint: ({ like }) => describe(bases.find((basis) => nameOf(basis) === like)),
    }),
    choice("dataset_id", "New data", recordChoices(datasets), { wide: true }),
    {
      title: "Change something too",
      fields: [
        ...[years, excluded, LONG_RUN].map(asBefore),
        choice(
          "replaces",
          "In place of",
          [["", "What its fits read"], ...recordChoices(datasets)],
          {
            wide: true,
          },
        ),
      ],
    },
  ];
  const submit = async (request) => open(await post("forecasts", request));
  return [title, card(null, form({ fields, initial, button: "Refresh", submit }).node)];
}
