// Starting a projection.

import { exactPercent } from "../format.js";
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
  share,
  SIMULATIONS,
} from "./creation.js";

const UNCERTAINTIES = {
  calibrated: "The whole forecast error, learned from past forecasts.",
  classical: "Bootstrap refits and index paths.",
  index: "Index paths alone.",
  bootstrap: "Bootstrap refits alone.",
};

export const LONG_RUN = share(
  "long_run_improvement",
  "Long-run improvement",
  "As in other countries",
  {
    hint: "Your own view of the yearly fall in death rates, such as 1.5%.",
  },
);

export async function newProjection(initial) {
  const fits = await usable("fit");
  if (!fits.length) {
    return [creationHeading("projection"), firstMake("fit", "A projection starts from a fit.")];
  }
  const fields = projectionFields(fits);
  const finish = namedAfter(
    (request) => byId(fits, request.fit_id),
    ({ uncertainty, long_run_improvement: rate }) => [
      uncertainty !== "calibrated" && uncertainty,
      rate !== undefined && `${exactPercent(rate)} in the long run`,
    ],
  );
  return creationPage("projection", { fields, initial, button: "Start the projection", finish });
}

function projectionFields(fits) {
  const chosen = (texts) => byId(fits, texts.fit_id);
  const hasIndices = (texts) => chosen(texts).request.model !== "ensemble";
  const arima = (name, label, placeholder) => ({
    name,
    label,
    placeholder,
    type: "order",
    hint: "p, d, q; or auto.",
    when: hasIndices,
  });
  return [
    { name: "fit_id", label: "Fit", type: "choice", wide: true, choices: recordChoices(fits) },
    NAME,
    { name: "horizon", label: "Horizon", type: "number", placeholder: "100", hint: "In years." },
    SIMULATIONS,
    {
      name: "uncertainty",
      label: "Uncertainty",
      type: "choice",
      choices: Object.keys(UNCERTAINTIES),
      hint: (texts) => UNCERTAINTIES[texts.uncertainty],
    },
    { ...LONG_RUN, when: (texts) => !hasIndices(texts) },
    {
      title: "More options",
      fields: [
        {
          name: "jump_off",
          label: "Jump-off",
          type: "choice",
          choices: [["", "The model's default"], "smoothed", "fitted", "observed"],
        },
        {
          name: "closure",
          label: "Closure",
          type: "choice",
          choices: ["kannisto", "coale_kisker"],
        },
        SEED,
        {
          name: "resampling",
          label: "Resampling",
          type: "choice",
          choices: ["semiparametric", "residual"],
          when: ({ uncertainty }) => ["classical", "bootstrap"].includes(uncertainty),
        },
        {
          name: "trend_years",
          label: "Trend years",
          type: "range",
          placeholder: "All",
          when: hasIndices,
        },
        arima("period_arima", "Period ARIMA", "0, 1, 0"),
        arima("cohort_arima", "Cohort ARIMA", "1, 1, 0"),
        {
          name: "allow_unconverged",
          label: "The fit did not converge",
          type: "flag",
          text: "Project it even so",
          when: (texts) => !chosen(texts).result.converged,
        },
      ],
    },
  ];
}
