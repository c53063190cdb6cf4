// A valuation: the liability and its spread, cash flows, stresses and groups.

import { rowsOf } from "../api.js";
import { decimals, exactPercent, MISSING, percent, whole, words } from "../format.js";
import { pathOf, place } from "../kinds.js";
import { amounts, chart, counted, rule } from "../parts/chart.js";
import { card, columns, facts, headline, linkButton, note } from "../parts/layout.js";
import { bandedColumns, numberColumn, table, textColumn } from "../parts/table.js";
import { band, bars, BLUE, colour, INK, line } from "../parts/traces.js";
import { downloadButton, downloads, later, reportButton } from "../parts/waiting.js";
import { faults } from "./book.js";

const PARTS = ["benefits", "expenses", "commission", "premiums"];
const LEAST_DRAWN = 1e-3;

export function valuation({ id, request, result }) {
  const path = pathOf(id);
  const isOnDraft = result.basis.startsWith("forecast_");
  const flows = later(async () => cashFlows(await rowsOf(`${path}/cash-flows`)));
  const spread =
    result.bands && later(async () => histogram(await rowsOf(`${path}/paths`), result));
  return {
    actions: [
      isOnDraft && linkButton(place(pathOf(result.basis)), "Back to the draft", { primary: true }),
      reportButton(path, id),
      downloadButton(
        "Every policy as CSV",
        `${path}/policies`,
        { format: "csv" },
        `${id}_policies.csv`,
      ),
    ],
    content: [
      card(
        null,
        totals(result, request.level),
        facts(Object.fromEntries(PARTS.map((name) => [words(name), whole(result[name])]))),
      ),
      result.comparison &&
        card(`Change from ${result.comparison.compare_with}`, comparison(result.comparison)),
      card(
        "Cash flows",
        spread ? columns(flows, spread) : flows,
        downloads(`${path}/cash-flows`, {}, `${id}_cash_flows`),
      ),
      result.stresses.length > 0 && card("Stresses", stresses(result)),
      request.group_by.length > 0 &&
        card(
          "Groups",
          later(async () => groupTable(await rowsOf(`${path}/groups`), request.group_by)),
          downloads(`${path}/groups`, {}, `${id}_groups`),
        ),
      result.errors.length > 0 &&
        faults("Policies left out", result.errors, `${path}/policies`, id, { errors: true }),
    ],
  };
}

function totals({ liability, bands, spread, ...result }, level) {
  const between = (ends) => ends.map(whole).join(" to ");
  return [
    headline("Totals", [
      [
        "Liability",
        whole(liability),
        bands ? `${exactPercent(level)}: ${between(bands.liability)}` : "No mortality paths",
      ],
      [
        "Policies valued",
        whole(result.policy_count),
        result.error_count > 0 && `${whole(result.error_count)} left out`,
      ],
      [
        "Duration of outgo",
        result.outgo_duration === null ? MISSING : `${decimals(1)(result.outgo_duration)} years`,
      ],
    ]),
    note(
      `With the chance of who dies when, the band is ${between(spread.combined_band)}. `,
      "Bands are over the whole run-off, and are not one-year capital.",
    ),
  ];
}

function cashFlows(all) {
  const sizes = all.map((row) => Math.max(...PARTS.map((name) => row[name])));
  const rows = all
    .slice(0, sizes.findLastIndex((size) => size > LEAST_DRAWN * Math.max(...sizes)) + 1)
    .map((row) => ({ ...row, premiums: -row.premiums }));
  const paid = PARTS.filter((name) => rows.some((row) => row[name]));
  const traces = [
    ...paid.map((name) => ({
      ...bars(rows, "year", name, words(name), colour(PARTS.indexOf(name))),
      opacity: 0.6,
    })),
    ...band(rows, "year", "net_outgo", "Its band", { color: INK }),
    line(rows, "year", "net_outgo", "Net outgo", { color: INK, width: 1.5 }),
  ];
  return chart("Expected cash flows, undiscounted", traces, {
    x: counted("Years from the valuation"),
    y: amounts(),
    barmode: "relative",
  });
}

function histogram(paths, { liability, bands }) {
  const trace = {
    type: "histogram",
    x: paths.map((row) => row.liability),
    name: "Paths",
    marker: { color: BLUE },
    opacity: 0.6,
  };
  return chart("The spread of the liability, with its centre and band", [trace], {
    x: { title: "Liability", exponentformat: "B", showgrid: false, showline: true },
    y: { title: "Mortality paths" },
    bargap: 0.05,
    shapes: [liability, ...bands.liability].map((value) => rule("x", value)),
  });
}

function comparison({ before, after, change, causes }) {
  const lines = [
    ["Before", before],
    ...Object.entries(causes).filter(([, part]) => part),
    ["After", after],
  ];
  return [
    note(`The liability changes by ${whole(change)}, or ${percent(change / Math.abs(before))}.`),
    table("Change in the liability", lines, [
      textColumn("Cause", ([name]) => words(name)),
      { label: "Liability", cell: ([, value]) => whole(value) },
    ]),
  ];
}

const stresses = ({ stresses: rows, solvency_ii: charges }) => [
  note("Each touches only the policies that it makes worse."),
  table("Stresses", rows, [
    textColumn("Stress", ({ stress }) => words(stress)),
    numberColumn("Size", "size", exactPercent),
    numberColumn("Rise in liability", "change", whole),
    numberColumn("Policies", "policy_count", whole),
    numberColumn("If it touched all", "netted_change", whole),
  ]),
  charges && facts({ "Solvency II life charge, with its correlations": whole(charges.life) }),
];

const groupTable = (rows, names) =>
  table("Groups", rows, [
    ...names.map((name) => textColumn(words(name), (row) => row[name])),
    numberColumn("Policies", "policy_count", whole),
    numberColumn("Amount", "total_amount", whole),
    ...bandedColumns(rows, "Liability", "liability", whole),
  ]);
