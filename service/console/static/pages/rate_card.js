// One product's premiums by age and term.

import { flattened, get } from "../api.js";
import { money, words } from "../format.js";
import { choice } from "../forms/creation.js";
import { card, heading, note } from "../parts/layout.js";
import { pricingForm } from "../parts/pricing.js";
import { numberColumn, table } from "../parts/table.js";
import { downloads } from "../parts/waiting.js";
import { warnings } from "../parts/warnings.js";
import { areaTabs } from "./list.js";

const FIGURES = ["gross_premium", "net_premium", "net_single_premium"].flatMap((name) => [
  name,
  ...["lower", "upper"].map((end) => [`${name}_${end}`, `${words(name)}, ${end} end of the band`]),
]);

const GRID = {
  age: [{ name: "ages", label: "Ages", type: "text", value: "20-60" }],
  term: [{ name: "terms", label: "Terms", type: "text", value: "10,15,20,25" }],
};

export const rateCardPage = async (query) => [
  heading({ title: "Rate card", below: "One product's premiums by age and term." }),
  areaTabs("quote"),
  await pricingForm({
    path: "rate-card",
    query,
    whole: "ages",
    own: GRID,
    more: [choice("field", "Figure", FIGURES, { wide: true })],
    button: "Make the card",
    prompt: "Describe the product, and its rate card appears here.",
    answer: rateCard,
  }),
];

async function rateCard(request, mend) {
  const query = Object.fromEntries(flattened(request));
  const { rows, basis, field, warnings: notices } = await get("rate-card", query);
  const about = [
    `${words(field)} for an amount of ${money(request.amount)}`,
    request.sex,
    request.risk_class,
    request.issue_year && `issued in ${request.issue_year}`,
    basis && `on ${basis}`,
  ];
  const [, ...names] = Object.keys(rows[0]);
  return card(
    words(request.product),
    note(`${about.filter(Boolean).join(", ")}.`),
    warnings(notices, mend),
    table("Rate card", rows, [
      numberColumn("Age", "age"),
      ...names.map((name) => numberColumn(words(name), name, money)),
    ]),
    downloads("rate-card", query, "rate-card"),
  );
}
