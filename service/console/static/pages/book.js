// A book: what was stored of it, what was not, and its faulty rows.

import { money, whole, words } from "../format.js";
import { leadsTo } from "../jobs.js";
import { pathOf, toMake } from "../kinds.js";
import { card, facts, headline, linkButton } from "../parts/layout.js";
import { readingFacts } from "../parts/reading.js";
import { numberColumn, table, textColumn } from "../parts/table.js";
import { downloads } from "../parts/waiting.js";

export function book(record) {
  const { id, errors, statuses, total_amount: amount } = record;
  const studies = leadsTo("studies/new");
  const counts = Object.entries(statuses).map(([status, count]) => [words(status), whole(count)]);
  return {
    actions: [
      linkButton(toMake("valuation", { book_id: id }), "Value it", { primary: !studies }),
      linkButton(toMake("study", { book_id: id }), "Study it", { primary: studies }),
    ],
    content: [
      card(
        null,
        headline("Totals", [
          ["Policies", whole(record.policy_count)],
          amount !== null && ["Total amount", money(amount)],
          ["Rows with a fault", whole(record.error_count)],
        ]),
        facts(Object.fromEntries(counts)),
        facts({
          "Columns stored": record.columns.join(", "),
          "Columns dropped": record.dropped_columns.join(", ") || "None",
        }),
      ),
      errors.length > 0 && faults("Rows with a fault", errors, `${pathOf(id)}/errors`, id),
      card("How it was read", readingFacts(record.reading)),
    ],
  };
}

/** The first of some policies that could not be used. `path` has them all. */
export const faults = (title, rows, path, id, query = {}) =>
  card(
    title,
    table(title, rows, [
      numberColumn("Row", "row"),
      textColumn("Policy", (row) => row.policy_id),
      textColumn("Fault", (row) => row.detail),
    ]),
    downloads(path, query, `${id}_errors`),
  );
