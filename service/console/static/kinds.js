// The kinds of thing that the service stores. A kind's path is the same in the API and here.

import { everything, get, queryText } from "./api.js";
import { interest, span, whole, words } from "./format.js";

const covered = ({ request }) =>
  `${request.sex}, ages ${span(request.ages)}, ${span(request.years)}`;

const projected = ({ result }) =>
  result ? [result.sex, span(result.years)].filter(Boolean).join(", ") : "";

/** `describe` says in a line what a record is, and serves as the name of one that has none. */
export const KINDS = {
  dataset: {
    path: "datasets",
    about: "Deaths and exposures, or illness counts, by year, age and sex.",
    describe: ({ sexes, ages, years }) => `${sexes.join(", ")}, ages ${span(ages)}, ${span(years)}`,
  },
  table: {
    path: "tables",
    about: "Fixed mortality tables, ultimate or select, to price on.",
    describe: ({ sex, ages }) => `${sex ?? "any sex"}, ages ${span(ages)}`,
  },
  fit: {
    path: "fits",
    about: "A mortality model estimated on one sex of a dataset.",
    describe: (fit) => `${words(fit.request.model)}, ${covered(fit)}`,
  },
  comparison: {
    path: "comparisons",
    about: "Several models fitted to the same cells, and ranked.",
    describe: (comparison) => `${comparison.request.models.length} models, ${covered(comparison)}`,
  },
  backtest: {
    path: "backtests",
    about: "Forecasts from earlier years, scored against what then happened.",
    describe: (backtest) => `${backtest.request.horizon} years ahead, ${covered(backtest)}`,
  },
  illness_model: {
    path: "illness-models",
    about: "Incidence and mortality of a critical illness, found from its prevalence.",
    describe: ({ request, result }) =>
      result ? `${result.sex}, ages ${span(result.ages)}` : (request.sex ?? ""),
  },
  projection: {
    path: "projections",
    about: "A fit carried forward: life tables for each year and cohort, with bands.",
    describe: (projection) =>
      projection.result
        ? `${words(projection.result.model)}, ${projected(projection)}`
        : `${projection.request.horizon} years, ${whole(projection.request.simulations)} paths`,
  },
  portfolio: {
    path: "portfolios",
    about: "A projection adjusted to a portfolio's own experience. They are made through the API.",
    describe: projected,
  },
  target_projection: {
    path: "target-projections",
    about: "Life tables that reach given life expectancies. They are made through the API.",
    describe: projected,
  },
  basis: {
    path: "bases",
    about: "Mortality, interest and expenses under one name. Each change is a new version.",
    describe: ({ request }) =>
      `${Object.keys(request.mortality).join(", ")}, interest ${interest(request.interest)}`,
  },
  quote: {
    path: "quotes",
    title: "Recorded quotes",
    about: "Quotes that were stored for audit.",
    describe: ({ request, assumptions }) => `${words(request.product)}, age ${assumptions.age}`,
  },
};

export const PROJECTION_KINDS = ["projection", "portfolio", "target_projection"];
export const MORTALITY_KINDS = [...PROJECTION_KINDS, "table", "illness_model"];

export const kindOf = (id) => id.slice(0, id.lastIndexOf("_"));
export const pluralOf = (kind) => KINDS[kind].title ?? words(KINDS[kind].path.replace("-", "_"));
export const pathOf = (id) => `${KINDS[kindOf(id)].path}/${id}`;
export const load = (id) => get(pathOf(id));
export const isReady = ({ status = "succeeded" }) => status === "succeeded";

export function describe(record) {
  const line = KINDS[kindOf(record.id)].describe(record);
  return line.charAt(0).toUpperCase() + line.slice(1);
}

export function nameOf(record) {
  if (kindOf(record.id) === "basis") return `${record.name}@${record.version}`;
  return record.name ?? (describe(record) || words(kindOf(record.id)));
}

/** All of these kinds that can be used, newest first within a kind. */
export async function usable(...kinds) {
  const lists = await Promise.all(kinds.map((kind) => everything(KINDS[kind].path)));
  return lists.flat().filter(isReady);
}

/** The address of one of the console's pages. A query fills in that page's form. */
export function place(path, query = {}) {
  const text = queryText(query);
  return text ? `#/${path}?${text}` : `#/${path}`;
}
