"""Reading books."""

from service.notices import caution, note

COLUMNS_DROPPED = note("columns_dropped", "Columns that were neither used nor kept are not stored.")
COLUMN_MAY_MATTER = caution(
    "column_may_matter", "A dropped column looks as if it bears on the results."
)
FAULTY_ROWS = caution(
    "faulty_rows", "Rows have faults, so studies and valuations leave them out.", False
)
IN_FORCE_WITH_EXIT = caution(
    "in_force_with_exit", "Policies in force have an exit date, and are taken to end on it."
)
NATIONAL_IDS_DROPPED = note(
    "national_ids_dropped", "Ids that look like national ids are not stored."
)
UNKNOWN_PRODUCTS = note(
    "unknown_products", "Product codes have no meaning yet: they can be studied, but not valued."
)
