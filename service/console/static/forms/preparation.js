// Preparing a dataset, by the steps that need no figures from the user.

import { post } from "../api.js";
import { pathOf } from "../kinds.js";
import { form } from "../parts/form.js";
import { open } from "./creation.js";

const STEPS = {
  name: "steps",
  label: "Steps",
  type: "several",
  required: true,
  among: ["spread_unknown_ages", "split_groups", "replace_old_ages"],
  hint: "They make a new dataset, by their default methods. The API has further steps and options.",
};

export function preparationForm(datasetId) {
  async function submit({ steps }) {
    const request = { steps: steps.map((step) => ({ step })) };
    open(await post(`${pathOf(datasetId)}/preparations`, request));
  }
  return form({ fields: [STEPS], button: "Prepare", submit }).node;
}
