// Making one mortality from another.

import { KINDS, kindOf, LIFE_KINDS, PROJECTION_KINDS, usable } from "../kinds.js";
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
  share,
} from "./creation.js";

export async function newAdjustment(initial) {
  const [mortalities, scales] = await Promise.all([usable(...LIFE_KINDS), usable("scale")]);
  if (!mortalities.length) {
    return [creationHeading("adjustment"), firstMake("table", "This needs a table or a forecast.")];
  }
  const projections = mortalities.filter(({ id }) => PROJECTION_KINDS.includes(kindOf(id)));
  const all = recordChoices(mortalities, { withKind: true });
  const none = (choices) => [["", "None"], ...choices];
  const [byScale, byTrend, byRate] = ["scale_id", "projection_id", "rate"].map(
    (name) => (texts) => texts[`improvement.${name}`],
  );
  const fields = [
    choice("mortality_id", "Mortality", all, { wide: true }),
    share("multiplier", "At a percentage", "100%"),
    choice("improvement.scale_id", "Improve by a scale", none(recordChoices(scales)), {
      wide: true,
    }),
    choice("improvement.projection_id", "Or as in a projection", none(recordChoices(projections)), {
      wide: true,
      hint: "The table keeps its level, and takes the projection's trend and bands.",
      when: (texts) => !byScale(texts),
    }),
    share("improvement.rate", "Or by a flat rate", "None", {
      hint: "A year, such as 1.5%.",
      when: (texts) => !byScale(texts) && !byTrend(texts),
    }),
    number("improvement.base_year", "Base year", "", {
      required: true,
      hint: "The year whose rates the table holds.",
      when: (texts) => byScale(texts) || byTrend(texts) || byRate(texts),
    }),
    NAME,
    {
      title: "Blend and age shift",
      fields: [
        choice("blend.mortality_id", "Blend with", none(all), { wide: true }),
        share("blend.weight", "Its share", "", {
          value: "50%",
          when: (texts) => texts["blend.mortality_id"],
        }),
        number("age_shift", "Age shift", "0 years", { hint: "-3 is a setback of three years." }),
      ],
    },
  ];
  const finish = namedAfter(
    (request) => byId(mortalities, request.mortality_id),
    (request) => [KINDS.adjustment.describe({ request })],
  );
  return creationPage("adjustment", { fields, initial, button: "Adjust", finish });
}
