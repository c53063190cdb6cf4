// Pricing a file of policies; and one so large that it was priced as a job.

import { download, Problem, save, upload } from "../api.js";
import { whole, words } from "../format.js";
import { choice, number, open } from "../forms/creation.js";
import { basesFor, basisChoices, PRODUCT_FIELDS } from "../forms/policy.js";
import { pathOf } from "../kinds.js";
import { dropZone } from "../parts/files.js";
import { form } from "../parts/form.js";
import { card, heading, headline, note, row } from "../parts/layout.js";
import { readingFacts } from "../parts/reading.js";
import { numberColumn, table } from "../parts/table.js";
import { actionButton, region } from "../parts/waiting.js";
import { warnings } from "../parts/warnings.js";
import { areaTabs } from "./list.js";

const ROWS_SHOWN = 50;
const LARGEST_PREVIEWED = 2e6;
const OWN = ["", "Each row's own"];
const ABOUT =
  "CSV or Excel, with a policy in each row and columns such as sex, age, term and amount.";

export async function batchPage(initial) {
  const answer = region();
  const zone = dropZone(ABOUT, () => answer.show(() => null));
  const fields = [
    choice("basis", "Basis", [...basisChoices(await basesFor(initial.basis)), OWN]),
    choice("product", "Product", [OWN, ...Object.keys(PRODUCT_FIELDS)]),
    number("issue_year", "Issue year", "Each row's own"),
  ];

  const submit = (defaults) =>
    answer.show(async () => {
      const [files, [first]] = [zone.files(), zone.files()];
      if (!first) throw new Problem("Choose a file of policies.");
      const send = (format) => upload("quotes/batch", files, {}, { ...defaults, format });
      const response = await send(first.size < LARGEST_PREVIEWED ? "json" : null);
      if (response.status === 202) return open(await response.json());
      const asFile = async (priced) => save(await priced.blob(), `priced-${first.name}`);
      if (first.size >= LARGEST_PREVIEWED) {
        await asFile(response);
        return card(
          "Priced",
          totals(response),
          note(
            `The file is among your downloads. Its warnings: ${response.headers.get("Lifecast-Warnings") ?? "none"}.`,
          ),
        );
      }
      const { rows, reading, warnings: notices } = await response.json();
      const columns = Object.keys(rows[0]).map((name) => numberColumn(words(name), name, shown));
      return card(
        "Priced",
        totals(response),
        warnings(notices),
        row(
          actionButton("Download the priced file", async () => asFile(await send(null)), {
            primary: true,
          }),
        ),
        rows.length > ROWS_SHOWN && note(`The first ${ROWS_SHOWN} rows:`),
        table("Priced rows", rows.slice(0, ROWS_SHOWN), columns),
        readingFacts(reading),
      );
    });

  return [
    heading({
      title: "Batch",
      below: "Price a file of policies. The choices here serve rows that have none.",
    }),
    areaTabs("quote"),
    card(null, zone.node, form({ fields, initial, button: "Price the file", submit }).node),
    answer.node,
  ];
}

const shown = (value) =>
  typeof value === "number" ? String(Number(value.toFixed(6))) : String(value);

const totals = ({ headers }) =>
  counts(headers.get("Lifecast-Row-Count"), headers.get("Lifecast-Error-Count"));

const counts = (rows, errors) =>
  headline("Totals", [
    ["Policies priced", whole(rows - errors)],
    ["Refused", whole(errors)],
  ]);

export function batch({ id, request, result }) {
  const fetchIt = () => download(`${pathOf(id)}/rows`, {}, `${id}.${request.format}`);
  return {
    actions: actionButton("Download the priced file", fetchIt, { primary: true }),
    content: card(null, counts(result.row_count, result.error_count), readingFacts(result.reading)),
  };
}
