// The kinds of thing that the service stores. A kind's path is the same in the API and here.

import { everything, get, queryText } from "./api.js";
import { exactPercent, interest, span, whole, words } from "./format.js";

const covered = ({ request }) =>
  `${request.sex}, ages ${span(request.ages)}, ${span(request.years)}`;

const rated = ({ sex, ages, years }) =>
  [sex, years ? span(years) : ages && `ages ${span(ages)}`].filter(Boolean).join(", ");

const projected = ({ result }) => (result ? rated(result) : "");

function adjusted({ request, sex }) {
  const { blend, age_shift: shift = 0, multiplier = 1, improvement } = request;
  const steps = [
    blend ? `blend with ${exactPercent(blend.weight)} of another` : sex,
    shift !== 0 && `age ${shift > 0 ? "+" : ""}${shift}`,
    multiplier !== 1 && `at ${exactPercent(multiplier)}`,
    improvement && `improved from ${improvement.base_year}`,
  ];
  return steps.filter(Boolean).join(", ");
}

/**
 * In the order of the flow of the data. `area` is the kind's place in the menu. `describe` says in
 * a line what a record is, and serves as the name of one that has none.
 */
export const KINDS = {
  dataset: {
    path: "datasets",
    area: "data",
    about: "Deaths and exposures, or illness counts, by year, age and sex.",
    describe: ({ sexes, ages, years }) => `${sexes.join(", ")}, ages ${span(ages)}, ${span(years)}`,
  },
  table: {
    path: "tables",
    area: "data",
    about: "Standard mortality tables, ultimate or select, to price on or to adjust.",
    describe: ({ sex, ages }) => `${sex ?? "any sex"}, ages ${span(ages)}`,
  },
  scale: {
    path: "scales",
    area: "data",
    about: "Yearly rates by which a table's mortality improves.",
    describe: rated,
  },
  book: {
    path: "books",
    area: "data",
    about: "An insurer's policies or a scheme's members, to value or to study.",
    describe: (book) => `${whole(book.policy_count)} policies`,
  },
  forecast: {
    path: "forecasts",
    area: "mortality",
    about: "Each sex of a dataset fitted and projected in one job, ready for a basis.",
    describe: ({ request }) =>
      request.like
        ? `A refresh of ${request.like}`
        : `${words(request.model)}, ages ${span(request.ages)}, ${span(request.years)}`,
  },
  adjustment: {
    path: "adjustments",
    area: "mortality",
    about: "Any mortality blended, shifted in age, taken at a percentage or improved.",
    describe: adjusted,
  },
  study: {
    path: "studies",
    area: "mortality",
    about: "A book's exposure, deaths and lapses over a period, against those expected.",
    describe: ({ request }) => request.period.join(" to "),
  },
  graduation: {
    path: "graduations",
    area: "mortality",
    about: "A smooth table of your own, from a study or a dataset.",
    describe: ({ request, result }) =>
      `${words((result ?? request).method)}, ${covered({ request })}`,
  },
  fit: {
    path: "fits",
    area: "mortality",
    about: "A mortality model estimated on one sex of a dataset.",
    describe: (fit) => `${words(fit.request.model)}, ${covered(fit)}`,
  },
  projection: {
    path: "projections",
    area: "mortality",
    about: "A fit carried forward: life tables for each year and cohort, with bands.",
    describe: (projection) =>
      projection.result
        ? `${words(projection.result.model)}, ${projected(projection)}`
        : `${projection.request.horizon} years, ${whole(projection.request.simulations)} paths`,
  },
  comparison: {
    path: "comparisons",
    area: "mortality",
    about: "Several models fitted to the same cells, and ranked.",
    describe: (comparison) => `${comparison.request.models.length} models, ${covered(comparison)}`,
  },
  backtest: {
    path: "backtests",
    area: "mortality",
    about: "Forecasts from earlier years, scored against what then happened.",
    describe: (backtest) => `${backtest.request.horizon} years ahead, ${covered(backtest)}`,
  },
  portfolio: {
    path: "portfolios",
    area: "mortality",
    about: "A mortality adjusted to a portfolio's own experience. They are made through the API.",
    describe: projected,
  },
  target_projection: {
    path: "target-projections",
    area: "mortality",
    about: "Life tables that reach given life expectancies. They are made through the API.",
    describe: projected,
  },
  illness_model: {
    path: "illness-models",
    area: "mortality",
    about: "Incidence and mortality of a critical illness, found from its prevalence.",
    describe: ({ request, result }) =>
      result ? `${result.sex}, ages ${span(result.ages)}` : (request.sex ?? ""),
  },
  basis: {
    path: "bases",
    area: "bases",
    about: "Mortality, interest, lapses and expenses under one name. Each change is a new version.",
    describe: ({ request }) =>
      `${Object.keys(request.mortality).join(", ")}, interest ${interest(request.interest)}`,
  },
  quote: {
    path: "quotes",
    area: "quote",
    title: "Recorded quotes",
    about: "Quotes that were stored for audit.",
    describe: ({ request, assumptions, erased_at: erased }) =>
      erased ? "Erased" : `${words(request.product)}, age ${assumptions.age}`,
  },
  batch: {
    path: "batches",
    area: "quote",
    title: "Large batches",
    about: "Files of policies that were priced as jobs.",
    describe: ({ result }) => (result ? `${whole(result.row_count)} policies` : ""),
  },
  valuation: {
    path: "valuations",
    area: "valuations",
    about: "A whole book's liability on a date, with its band, cash flows and stresses.",
    describe: ({ request }) => `at ${request.valuation_date}`,
  },
};

export const PROJECTION_KINDS = ["projection", "portfolio", "target_projection"];
export const LIFE_KINDS = [...PROJECTION_KINDS, "adjustment", "graduation", "table"];
export const MORTALITY_KINDS = [...LIFE_KINDS, "illness_model"];

export const kindAt = (path) => Object.keys(KINDS).find((kind) => KINDS[kind].path === path);
export const kindsIn = (area) => Object.keys(KINDS).filter((kind) => KINDS[kind].area === area);
export const kindOf = (id) => id.slice(0, id.lastIndexOf("_"));
export const pluralOf = (kind) => KINDS[kind].title ?? words(KINDS[kind].path.replace("-", "_"));
export const pathOf = (id) => `${KINDS[kindOf(id)].path}/${id}`;
export const load = (id) => get(pathOf(id));
export const isReady = ({ status = "succeeded" }) => status === "succeeded";

export function describe(record) {
  const line = KINDS[kindOf(record.id)].describe(record);
  return line.charAt(0).toUpperCase() + line.slice(1);
}

/** The end of its id tells one without a name from its like. */
export function nameOf(record) {
  if (kindOf(record.id) === "basis") return `${record.name}@${record.version}`;
  return record.name ?? `${describe(record) || words(kindOf(record.id))} #${record.id.slice(-4)}`;
}

/** A run keeps under `result` what other records have at the top. */
export const resultOf = (record) => record.result ?? record;

export const newestFirst = (records) =>
  records.toSorted((one, other) => new Date(other.created_at) - new Date(one.created_at));

/** All of these kinds that can be used, newest first. */
export async function usable(...kinds) {
  const lists = await Promise.all(kinds.map((kind) => everything(KINDS[kind].path)));
  return newestFirst(lists.flat().filter((record) => isReady(record) && !record.erased_at));
}

/** The address of one of the console's pages. A query fills in that page's form. */
export function place(path, query = {}) {
  const text = queryText(query);
  return text ? `#/${path}?${text}` : `#/${path}`;
}

/** The page that makes one of a kind, with as much of an API request as is known. */
export const toMake = (kind, request, query) =>
  place(`${KINDS[kind].path}/new`, { request: request && JSON.stringify(request), ...query });
