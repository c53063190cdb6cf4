// Sending files: a dataset, a table, a scale or a book.

import { Problem, upload } from "../api.js";
import { fill } from "../dom.js";
import { KINDS } from "../kinds.js";
import { datasetPreview } from "../pages/dataset.js";
import { dropZone } from "../parts/files.js";
import { form } from "../parts/form.js";
import { card, row, stack } from "../parts/layout.js";
import { cellMarker } from "../parts/marking.js";
import { actionButton } from "../parts/waiting.js";
import { choice, creationHeading, number, open, text } from "./creation.js";

const found = (name, label, choices) => choice(name, label, [["", "As found"], ...choices]);
const pairs = (name, label, hint) => text(name, label, "As found", { hint });

const SEX = found("sex", "Sex", ["male", "female", "total"]);
const READING = [
  text("name", "Name", "The file's name"),
  text("sheet", "Sheet", "As found"),
  text("encoding", "Encoding", "As found"),
  found("delimiter", "Delimiter", ["comma", "semicolon", "tab", "pipe", "space"]),
  found("decimal_mark", "Decimal mark", ["point", "comma"]),
  pairs("columns", "Columns", "The file's own headers, as age=Edad,year=Periodo."),
];

/** What each kind's file holds, the fields in plain view, and the further options. */
const UPLOADS = {
  dataset: {
    about:
      "Deaths and exposures, or illness counts, as a statistics office hands them out. " +
      "Send several files together if each holds a part.",
    options: [
      SEX,
      { name: "dry_run", label: "Dry run", type: "flag", text: "Check, and store nothing" },
    ],
  },
  table: {
    about: "XTbML, or a CSV or Excel file with ages and q or l.",
    options: [
      SEX,
      found("age_basis", "Age at", ["last_birthday", "nearest_birthday"]),
      found("closure", "Close it by", ["kannisto", "next_age", "last_age", "none"]),
      number("part", "Part", "", { hint: "Of XTbML with several." }),
      number("year", "Year", "", { hint: "Of a file with several." }),
    ],
  },
  scale: {
    about: "XTbML, or a CSV or Excel file with rates by age, or by age and year.",
    options: [SEX],
  },
  book: {
    about: "A policy in each row, as CSV, Excel or Parquet. Names and national ids are not stored.",
    plain: [
      text("keep", "Also keep the columns", "None", {
        wide: true,
        hint: "To group by, as smoker,branch.",
      }),
    ],
    options: [
      pairs("statuses", "Status codes", "As A=in_force,D=death,L=lapse."),
      pairs("products", "Product codes", "As T10=term,WL=whole_life."),
      pairs("sexes", "Sex codes", "As 1=male,2=female."),
      pairs("defaults", "Defaults", "For missing columns, as product=term."),
      found("date_order", "Order of dates", [
        ["dmy", "Day, month, year"],
        ["mdy", "Month, day, year"],
        ["ymd", "Year, month, day"],
      ]),
    ],
  },
};

/** The latest upload, so that a caution's remedy can send its files again. */
let latest = {};

export const uploadPage = (kind) => (initial) => [
  creationHeading(kind),
  card(null, uploadForm(kind, initial)),
];

/** A file is sent as soon as it is given. The button sends it again with other options. */
function uploadForm(kind, { from, request = "{}" }) {
  const { about, plain = [], options } = UPLOADS[kind];
  const earlier = from && from === latest.id ? latest : { files: [], fields: {} };
  const initial = {
    request: JSON.stringify({ ...earlier.fields, ...asFormFields(JSON.parse(request)) }),
  };
  const [preview, zone] = [stack(), dropZone(about, () => sendWith({}), earlier.files)];
  let settled = {};

  function sendWith(fields) {
    settled = asFormFields(fields);
    again.hidden = false;
    node.requestSubmit();
  }

  /** What is settled beside the cells adds to what was settled before. */
  const adding = (fields) => sendWith({ ...settled, ...fields });
  const marking = (answer) => answer.samples?.length > 0 && cellMarker(answer, adding);

  async function submit(typed) {
    fill(preview);
    const [files, fields] = [zone.files(), { ...typed, ...settled }];
    if (!files.length) throw new Problem("Choose a file, and it is sent with these options.");
    const response = await upload(KINDS[kind].path, files, fields).catch((error) => {
      const { remedy, ...refusal } = error.members ?? {};
      const follow = () => adding(remedy.fields);
      fill(
        preview,
        remedy && row(actionButton("Follow this advice", follow, { primary: true })),
        marking(refusal),
      );
      throw error;
    });
    const answer = await response.json();
    if (!answer.id) return fill(preview, datasetPreview(answer), marking(answer));
    latest = { id: answer.id, files, fields };
    open(answer);
  }

  const fields = [
    ...plain,
    { title: "Name and reading options", fields: [...READING, ...options] },
  ];
  const { node } = form({ fields, initial, button: "Send again", submit });
  const again = node.querySelector(":scope > .row");
  again.hidden = !earlier.files.length;
  return stack(zone.node, node, preview);
}

/** Beside a file, a list or an object goes as JSON. */
const asFormFields = (fields) =>
  Object.fromEntries(
    Object.entries(fields).map(([name, value]) => [
      name,
      value instanceof Object ? JSON.stringify(value) : value,
    ]),
  );
