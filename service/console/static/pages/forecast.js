// A forecast: the sexes together; and where it refreshes a basis, what would change.

import { post } from "../api.js";
import { open } from "../forms/creation.js";
import { words } from "../format.js";
import { kindOf, load, place, resultOf, toMake, usable } from "../kinds.js";
import { changes } from "../parts/changes.js";
import { card, columns, linkButton } from "../parts/layout.js";
import { fanCharts, improvementMap } from "../parts/outlook.js";
import { table, textColumn } from "../parts/table.js";
import { recordLink } from "../parts/trail.js";
import { actionButton, later, reportButton } from "../parts/waiting.js";

export async function forecast({ id, request, result }) {
  const mortalities = await Promise.all(
    Object.entries(result.mortality).map(async ([sex, id]) => ({
      ...resultOf(await load(id)),
      id,
      sex,
    })),
  );
  const maps = async () => columns(await Promise.all(mortalities.map(improvementMap)));
  const made = table("Made", result.made, [
    textColumn("Name", recordLink),
    textColumn("Kind", (each) => words(kindOf(each.id))),
  ]);
  return {
    actions: result.basis
      ? await draftActions(id, request.like, result.basis)
      : linkButton(toMake("basis", { mortality: result.mortality }), "Make a basis", {
          primary: true,
        }),
    content: [
      result.basis && changes(id),
      mortalities.every(({ years }) => years) &&
        card("Forecast", fanCharts(mortalities), later(maps)),
      card("What it made", made),
    ],
  };
}

/** A forecast's id stands for the basis that it would publish. */
async function draftActions(id, like, basis) {
  async function publish() {
    if (!confirm(`From now on, "${basis.name}" will price on this. Publish it?`)) return;
    open(await post("bases", basis));
  }
  const hasBooks = (await usable("book")).length > 0;
  const valuation = toMake("valuation", { basis: id, compare_with: like });
  return [
    actionButton("Publish", publish, { primary: true }),
    hasBooks && linkButton(valuation, "Value a book on it"),
    linkButton(place("quote", { basis: id }), "Quote on it"),
    reportButton(`bases/${id}`, `${basis.name}-draft`),
  ];
}
