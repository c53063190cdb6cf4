// Pricing one policy, and a quote that was recorded.

import { get, post } from "../api.js";
import { el } from "../dom.js";
import { decimals, exactPercent, money, percent, whole, words } from "../format.js";
import { number, open } from "../forms/creation.js";
import { place } from "../kinds.js";
import { callsFor } from "../parts/calls.js";
import { amounts, chart, counted } from "../parts/chart.js";
import { card, facts, folded, heading, headline, linkButton, row } from "../parts/layout.js";
import { pricingForm } from "../parts/pricing.js";
import { bandedColumns, numberColumn, table } from "../parts/table.js";
import { band, bars, BLUE, colour, line } from "../parts/traces.js";
import { trail } from "../parts/trail.js";
import { actionButton, later } from "../parts/waiting.js";
import { warnings } from "../parts/warnings.js";
import { pricingFacts } from "./basis.js";
import { areaTabs } from "./list.js";

const PREMIUMS = {
  gross_premium: "Gross premium",
  net_premium: "Net premium",
  net_single_premium: "Net single premium",
};

const PROFIT_LINES = [
  "premiums",
  "expenses",
  "commission",
  "claims",
  "surrenders",
  "interest",
  "change_in_reserve",
  "signature",
];

const TEST = {
  title: "Profit test",
  fields: [
    { name: "profit_test", label: "Test", type: "flag", text: "Even without a target", wide: true },
    number("premium", "Of this premium", "The gross one"),
  ],
};

export const quotePage = async (query) => [
  heading({ title: "Quote", below: "Premiums with their bands, reserves and profit." }),
  areaTabs("quote"),
  await pricingForm({
    path: "quote",
    query,
    whole: "age",
    more: [TEST],
    button: "Quote",
    prompt: "Describe the policy, and its premiums appear here.",
    answer: price,
  }),
];

async function price(policy, mend, { age, term, profit_test: tested, premium, ...texts }) {
  const fields = policy.basis
    ? (await get(`bases/${encodeURIComponent(policy.basis)}`)).request
    : policy;
  const request = { ...policy, reserves: true, ...(fields.profit && { profit_test: true }) };
  const quote = await post("quotes", request);
  const record = async () => open(await post("quotes", { ...request, record: true }));
  const next = row(
    linkButton(place("rate-card", texts), "Make a rate card"),
    actionButton("Record this quote for audit", record),
  );
  return quoteView(request, quote, [warnings(quote.warnings, mend), next]);
}

export function recordedQuote(quote) {
  const { record, name, ...request } = quote.request;
  return { content: quoteView(request, quote) };
}

function quoteView(request, quote, notices) {
  const { assumptions } = quote;
  return [
    card(titleOf(request, assumptions), premiums(quote), notices, pricedOn(assumptions)),
    quote.profit_test && card("Profit", profit(quote.profit_test, assumptions.level)),
    quote.reserves && card("Reserves", reserves(quote.reserves, assumptions.level)),
    card("The same quote elsewhere", callsFor(request)),
    card(
      "Assumptions",
      facts({
        Age: assumptions.age,
        Sex: assumptions.sex && words(assumptions.sex),
        Class: assumptions.risk_class,
        "Premium term": assumptions.premium_term ?? "For life",
        ...pricingFacts(assumptions),
        Paths: whole(assumptions.path_count),
        "Standard deviation": money(quote.standard_deviation),
      }),
      el(
        "ul",
        { class: "note" },
        assumptions.methods.map((method) => el("li", {}, method)),
      ),
    ),
  ];
}

const titleOf = ({ product }, { issue_year: year }) =>
  words(product) + (year ? `, issued in ${year}` : "");

const bandText = (ends, level) =>
  ends ? `${exactPercent(level)}: ${ends.map(money).join(" to ")}` : "No band";

function premiums(quote) {
  const { level, premium_term: years } = quote.assumptions;
  const figure = ([field, label]) => [
    field === "net_single_premium" || years === 1 ? label : `${label} a year`,
    money(quote[field]),
    bandText(quote.bands?.[field], level),
  ];
  return headline("Premiums", Object.entries(PREMIUMS).map(figure));
}

function profit(test, level) {
  const { years, irrs, discount_rate: rate, loss_probability: chance } = test;
  const signature = bars(
    years,
    "year",
    "signature",
    "Profit",
    years.map((each) => (each.signature < 0 ? colour(4) : BLUE)),
  );
  return [
    headline("Profit", [
      [
        `Net present value${rate === null ? "" : ` at ${exactPercent(rate)}`}`,
        money(test.npv),
        bandText(test.bands?.npv, level),
      ],
      ["Margin", percent(test.margin), `On a premium of ${money(test.premium)}`],
      ["Rate of return", irrs.map(percent).join(" and ") || "None"],
    ]),
    facts({
      "Paid back in year": test.payback_year ?? "Never",
      "Chance of a loss": chance !== null && percent(chance),
    }),
    chart("Profit signature: expected profit for each policy issued", [signature], {
      x: counted("Policy year"),
      y: amounts(),
    }),
    folded(
      "Year by year",
      table("Profit by year", years, [
        numberColumn("Year", "year"),
        numberColumn("In force", "in_force", decimals(4)),
        ...PROFIT_LINES.map((name) => numberColumn(words(name), name, decimals(2))),
      ]),
    ),
  ];
}

function pricedOn({ basis, mortality_id: first, second_life: second }) {
  const ids = second ? [first, second.mortality_id] : [first];
  return later(async () => trail(ids, basis && (await get(`bases/${encodeURIComponent(basis)}`))));
}

function reserves(rows, level) {
  const differ = rows.some(({ net, gross }) => net !== gross);
  const traces = [
    ...band(rows, "duration", "net", exactPercent(level)),
    line(rows, "duration", "net", "Net"),
    ...(differ ? [line(rows, "duration", "gross", "Gross", { color: colour(1) })] : []),
  ];
  return [
    chart("At each anniversary", traces, {
      x: counted("Years from issue"),
      y: amounts(),
    }),
    folded(
      "As a table",
      table("Reserves", rows, [
        numberColumn("Duration", "duration"),
        ...bandedColumns(rows, "Net", "net", money),
        ...bandedColumns(rows, "Gross", "gross", money),
      ]),
    ),
  ];
}
