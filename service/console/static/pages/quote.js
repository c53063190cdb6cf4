// Pricing one policy, and a quote that was recorded.

import { get, post } from "../api.js";
import { el } from "../dom.js";
import { exactPercent, money, whole, words } from "../format.js";
import { firstMake, open } from "../forms/creation.js";
import { policyFields } from "../forms/policy.js";
import { MORTALITY_KINDS, place, usable } from "../kinds.js";
import { callsFor } from "../parts/calls.js";
import { chart, counted } from "../parts/chart.js";
import { form } from "../parts/form.js";
import { card, facts, folded, heading, note, row, warnings } from "../parts/layout.js";
import { bandedColumns, numberColumn, table } from "../parts/table.js";
import { band, colour, line } from "../parts/traces.js";
import { trail } from "../parts/trail.js";
import { actionButton, later, region } from "../parts/waiting.js";
import { pricingFacts } from "./basis.js";

const PREMIUMS = {
  gross_premium: "Gross premium",
  net_premium: "Net premium",
  net_single_premium: "Net single premium",
};

export async function quotePage(query) {
  const title = heading({ title: "Quote", below: "Premiums with their bands, and reserves." });
  const [bases, mortalities] = await Promise.all([usable("basis"), usable(...MORTALITY_KINDS)]);
  if (!mortalities.length) {
    return [title, firstMake("projection", "A quote needs a projection, table or illness model.")];
  }
  const answer = region(card(null, note("Describe the policy, and its premiums appear here.")));

  async function submit(policy, texts) {
    const isByHand = node.isConnected;
    // The address holds the policy, so that Back from the trail, or a shared link, prices it again.
    if (isByHand) history.replaceState(null, "", place("quote", texts));
    answer.node.classList.remove("stale");
    await answer.show(() => price({ ...policy, reserves: true }));
    if (isByHand) answer.node.firstChild.scrollIntoView({ block: "nearest" });
  }

  // An address with an age is a whole policy, in which a missing term means "for life".
  const isWhole = "age" in query;
  const initial = {
    ...(query.mortality_id && { basis: "" }),
    ...(isWhole && { term: "" }),
    ...query,
  };
  const fields = policyFields(bases, mortalities);
  const { node, send } = form({ fields, initial, button: "Quote", submit });
  // Numbers beside a policy that has since changed would pass for its price.
  node.addEventListener("input", () => answer.node.classList.add("stale"));
  if (isWhole && !node.querySelector(".problem")) send();
  return [title, el("div", { class: "beside" }, card("Policy", node), answer.node)];
}

async function price(request) {
  const quote = await post("quotes", request);
  const record = async () => open(await post("quotes", { ...request, record: true }));
  return [
    quoteView(request, quote, warnings(quote.warnings)),
    row(actionButton("Record this quote for audit", record)),
  ];
}

export function recordedQuote(quote) {
  const { record, name, ...request } = quote.request;
  return { content: quoteView(request, quote) };
}

function quoteView(request, quote, notices) {
  const { assumptions } = quote;
  return [
    card(words(request.product), premiums(quote), notices, pricedOn(assumptions)),
    quote.reserves && card("Reserves", reserves(quote.reserves, assumptions.level)),
    card("The same quote elsewhere", callsFor(request)),
    card(
      "Assumptions",
      facts({
        Age: assumptions.age,
        Sex: assumptions.sex && words(assumptions.sex),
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

function premiums(quote) {
  const { level, premium_term: years } = quote.assumptions;
  const figure = ([field, label]) =>
    el(
      "div",
      {},
      el("dt", {}, field === "net_single_premium" || years === 1 ? label : `${label} a year`),
      el("dd", { class: "figure" }, money(quote[field])),
      el(
        "dd",
        { class: "note" },
        quote.bands
          ? `${exactPercent(level)}: ${quote.bands[field].map(money).join(" to ")}`
          : "No band",
      ),
    );
  return el(
    "dl",
    { class: "premiums", "aria-label": "Premiums" },
    Object.entries(PREMIUMS).map(figure),
  );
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
      y: { tickformat: ",~r", hoverformat: ",.6~r", zeroline: true, zerolinecolor: "#c5ced6" },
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
