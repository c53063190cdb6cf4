// Starting a valuation.

import { usable } from "../kinds.js";
import {
  byId,
  choice,
  creationHeading,
  creationPage,
  firstMake,
  NAME,
  namedAfter,
  recordChoices,
  share,
  text,
} from "./creation.js";
import { basesFor, basisChoices } from "./policy.js";

const stress = (name, label, hint, more) =>
  share(`stresses.${name}`, label, "The usual", { hint, ...more });

export async function newValuation(initial) {
  const { basis } = JSON.parse(initial.request ?? "{}");
  const [books, bases] = await Promise.all([usable("book"), basesFor(basis)]);
  if (!books.length)
    return [creationHeading("valuation"), firstMake("book", "This needs a file of policies.")];
  if (!bases.length)
    return [creationHeading("valuation"), firstMake("basis", "This needs a basis.")];
  const groupings = (texts) =>
    byId(books, texts.book_id).columns.filter(
      (name) => !/date|policy_id|amount|premium$|count/.test(name),
    );
  const fields = [
    choice("book_id", "Book", recordChoices(books), { wide: true }),
    {
      name: "valuation_date",
      label: "Valuation date",
      type: "date",
      value: `${new Date().getFullYear() - 1}-12-31`,
      required: true,
    },
    choice("basis", "Basis", basisChoices(bases)),
    choice("compare_with", "Compare with", [["", "None"], ...basisChoices(bases)]),
    text("group_by", "Group by", "Nothing", {
      hint: (texts) => `Any of ${groupings(texts).join(", ")}, issue_year.`,
    }),
    {
      name: "stresses.solvency_ii",
      label: "Stresses",
      type: "flag",
      text: "Those of Solvency II",
      value: "yes",
    },
    stress("interest", "Shifts in interest", "Added to every rate.", {
      type: "shares",
      value: "-1%, 1%",
      placeholder: "None",
    }),
    NAME,
    {
      title: "Other sizes of stress",
      fields: [
        stress("mortality", "Mortality", "A rise in every q."),
        stress("longevity", "Longevity", "A fall in every q."),
        stress("catastrophe", "Catastrophe", "Added to q for a year."),
        stress("lapse_up", "Lapses up"),
        stress("lapse_down", "Lapses down"),
        stress("lapse_mass", "Mass lapse"),
        stress("expenses", "Expenses"),
      ],
    },
  ];
  const finish = namedAfter(
    (request) => byId(books, request.book_id),
    (request) => [request.basis.startsWith("forecast_") ? "on a draft" : `on ${request.basis}`],
  );
  return creationPage("valuation", { fields, initial, button: "Start the valuation", finish });
}
