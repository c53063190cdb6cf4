// Starting an illness model.

import { PROJECTION_KINDS, usable } from "../kinds.js";
import {
  creationHeading,
  creationPage,
  firstMake,
  NAME,
  recordChoices,
  SEED,
  SIMULATIONS,
} from "./creation.js";
import { windowFields } from "./models.js";

const curveOrder = (name, label) => ({
  name,
  label,
  type: "numbers",
  placeholder: "Chosen by rule",
  hint: "r, s of GM(r, s).",
});

export async function newIllnessModel(initial) {
  const [stored, projections] = await Promise.all([usable("dataset"), usable(...PROJECTION_KINDS)]);
  const datasets = stored.filter(({ measures }) => measures.includes("patients"));
  if (!datasets.length) {
    const needed = "This needs counts of population, patients, illness deaths and all deaths.";
    return [creationHeading("illness_model"), firstMake("dataset", needed)];
  }
  const fields = [
    ...windowFields(datasets, "All closed groups"),
    NAME,
    {
      title: "More options",
      fields: [
        {
          name: "incidence_shape",
          label: "Shape of incidence",
          type: "choice",
          choices: ["steps", "smooth"],
        },
        { name: "incidence", label: "Incidence", type: "choice", choices: ["chained", "restart"] },
        {
          name: "method",
          label: "Method",
          type: "choice",
          choices: ["least_squares", "likelihood"],
        },
        curveOrder("ill_mortality_order", "Curve for illness deaths"),
        curveOrder("other_mortality_order", "Curve for other deaths"),
        SIMULATIONS,
        SEED,
        {
          name: "projection_id",
          label: "Improve other-cause mortality as in",
          type: "choice",
          wide: true,
          choices: [["", "No improvement"], ...recordChoices(projections)],
        },
      ],
    },
  ];
  return creationPage("illness_model", { fields, initial, button: "Start the model" });
}
