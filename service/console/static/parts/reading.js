// How a file was read.

import { whole, words } from "../format.js";
import { facts } from "./layout.js";

export function readingFacts(reading) {
  const named = (name) => name && words(name);
  const columns = Object.entries(reading.columns).map(([field, header]) =>
    field === header ? field : `${field} from “${header}”`,
  );
  return facts({
    File: reading.filename,
    Format: reading.format === "text" ? "Text" : reading.format.toUpperCase(),
    Sheet: reading.sheet,
    Encoding: reading.encoding,
    Delimiter: named(reading.delimiter),
    "Decimal mark": named(reading.decimal_mark),
    Layout: named(reading.layout),
    Calendar: named(reading.calendar),
    "Header in row": reading.header_row || null,
    "Rows read": whole(reading.row_count),
    "Rows skipped": reading.skipped_rows.join(", "),
    Columns: columns.join(", "),
    "Columns ignored": reading.ignored_columns.join(", "),
  });
}
