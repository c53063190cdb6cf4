// A comparison: the models in order of merit.

import { decimals, percent, span, spans, whole, words } from "../format.js";
import { place } from "../kinds.js";
import { chart } from "../parts/chart.js";
import { card, link, note } from "../parts/layout.js";
import { numberColumn, table, textColumn } from "../parts/table.js";
import { BLUE, groups } from "../parts/traces.js";
import { warnings } from "../parts/warnings.js";

export function comparison({ request, result }) {
  const criterion = words(request.criterion);
  const rows = result.ranking.map((candidate) => ({
    ...candidate,
    ...candidate.statistics,
    label: labelOf(candidate.options),
  }));
  const ranked = groups(
    rows.filter(({ rank }) => rank !== null),
    "likelihood_group",
  );
  const notices = rows.flatMap(({ label, warnings, error }) =>
    [...warnings, ...(error ? [{ code: error.code, message: error.detail }] : [])].map(
      ({ code, severity, message }) => ({ code, severity, message: `${label}: ${message}` }),
    ),
  );
  return {
    content: [
      card(
        `Ranking by ${criterion}`,
        note("This measures fit to the past. A backtest measures forecasts."),
        ranked.length > 1 && note("Binomial likelihoods are ranked apart from those of counts."),
        rankingTable(rows, request),
        ranked.map(([, group]) => gapChart(group, criterion)),
      ),
      notices.length > 0 && card("Warnings by model", warnings(notices)),
    ],
  };
}

/** The model's name, and whichever options are not the usual ones. */
function labelOf({ model, distribution, method, cohort_trend: trend }) {
  const unusual = [distribution, method, trend === "free" && "free_trend"].filter(
    (option) => option && !["poisson", "likelihood"].includes(option),
  );
  return [model, ...unusual].map(words).join(", ");
}

function rankingTable(rows, request) {
  const window = {
    dataset_id: request.dataset_id,
    sex: request.sex,
    ages: span(request.ages),
    years: span(request.years),
    exclude_years: spans(request.exclude_years),
  };
  return table("Ranking", rows, [
    textColumn("Model", ({ label }) => label),
    numberColumn("Rank", "rank"),
    numberColumn("BIC", "bic", decimals(1)),
    numberColumn("AIC", "aic", decimals(1)),
    numberColumn("Log-likelihood", "log_likelihood", decimals(1)),
    numberColumn("Parameters", "parameter_count", whole),
    numberColumn("MAPE", "mape", percent),
    {
      label: "Next",
      cell: ({ options }) => link(place("fits/new", { ...window, ...options }), "Fit it"),
    },
  ]);
}

function gapChart(rows, criterion) {
  const bars = {
    type: "bar",
    orientation: "h",
    x: rows.map((row) => row.behind_best),
    y: rows.map((row) => `${row.rank}. ${row.label} `),
    text: rows.map((row) => whole(row.behind_best)),
    textposition: "auto",
    hoverinfo: "skip",
    marker: { color: BLUE },
  };
  return chart(`${criterion} above that of the best`, [bars], {
    x: { tickformat: ",~r" },
    y: { autorange: "reversed" },
    bargap: 0.4,
  });
}
