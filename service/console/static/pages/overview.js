// The first page: the way from data to a premium, and the latest work.

import { get } from "../api.js";
import { el } from "../dom.js";
import { datasetUpload } from "../forms/upload.js";
import { KINDS, place } from "../kinds.js";
import { card, heading } from "../parts/layout.js";
import { recordTable } from "./list.js";

const LATEST = 8;

const STEPS = [
  ["datasets", "Look at the data", "See how a file was read, and its rates by age and year."],
  ["fits/new", "Fit a model", "Take the ensemble, or any of the classical models."],
  ["projections/new", "Project it", "Get period and cohort life tables, with bands."],
  ["quote", "Quote a policy", "Price life, annuity and critical illness cover."],
];

export async function overviewPage() {
  const pages = await Promise.all(
    Object.values(KINDS).map(({ path }) => get(path, { limit: LATEST })),
  );
  const latest = pages
    .flatMap((page) => page.items)
    .sort((one, other) => new Date(other.created_at) - new Date(one.created_at))
    .slice(0, LATEST);
  const step = ([path, title, about]) =>
    el("li", {}, el("a", { href: place(path) }, el("strong", {}, title), el("span", {}, about)));
  return [
    heading({
      title: "Overview",
      below: "From deaths and exposures to projected life tables, and from those to premiums.",
    }),
    el("ol", { class: "steps" }, STEPS.map(step)),
    card("Start with your own data", datasetUpload()),
    latest.length > 0 && card("Latest", recordTable(latest, { withKind: true })),
  ];
}
