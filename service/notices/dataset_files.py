"""Reading deaths and exposures."""

from service.notices import caution, note

AGE_GROUPS_ASSUMED = caution(
    "age_groups_assumed", "Ages that skip were read as the starts of groups."
)
AGE_NOT_LAST_BIRTHDAY = caution(
    "age_not_last_birthday", "The ages are not ages last birthday, and were read as if they were."
)
DASH_READ_AS_MISSING = caution(
    "dash_read_as_missing", "A dash was read as a missing count, and may have meant none."
)
DEATHS_FROM_RATES = note("deaths_from_rates", "Deaths were worked out from rates and exposure.")
ENCODING_ASSUMED = note("encoding_assumed", "The file's code page was guessed.")
INITIAL_EXPOSURE = caution("initial_exposure", "Exposures headed as initial were read as central.")
LABELS_FILLED_DOWN = note("labels_filled_down", "Empty label cells took the label above.")
MEASURE_ASSUMED = caution(
    "measure_assumed", "What a file holds was guessed from the size of its numbers."
)
OTHER_SEXES_DROPPED = note("other_sexes_dropped", "Only the sex that was asked for was kept.")
POPULATION_NOT_MID_YEAR = caution(
    "population_not_mid_year",
    "The exposures look like populations at one end of the year.",
    until=["mid_year_population", "census_to_mid_year"],
)
RATES_IGNORED = note("rates_ignored", "Deaths were given, so the file's rates were not used.")
ROWS_SKIPPED = note("rows_skipped", "Rows were left out as totals or notes.")
SEX_ASSUMED = note("sex_assumed", "The data names no sex, and is stored as total.")
SHEET_SKIPPED = note("sheet_skipped", "A sheet with no counts by age was left out.")
TOTAL_MISMATCH = caution("total_mismatch", "A stated total is not the sum of its rows.")
UNIT_APPLIED = note("unit_applied", "The numbers were multiplied by the unit that the file states.")
YEAR_ASSUMED = note("year_assumed", "The year was taken from the file's title or name.")

AGES_MAY_BE_ROW_NUMBERS = caution(
    "ages_may_be_row_numbers", "A column of 1, 2, 3 without a header was read as ages."
)
AGES_POOLED = note("ages_pooled", "Finer ages were added up to the groups that all counts share.")
BY_YEAR_OF_BIRTH = caution(
    "by_year_of_birth", "Counts by year of birth were read as counts by age last birthday."
)
CELLS_UNPAIRED = caution("cells_unpaired", "Some cells are in only one file, and so are missing.")
COLUMN_ASSUMED = caution("column_assumed", "What a column holds was guessed from a loose hint.")
COLUMNS_IGNORED = note("columns_ignored", "A `layout` was given, so `columns` was not used.")
COUNTS_SUPPRESSED = caution(
    "counts_suppressed", "Counts that the publisher hid, usually the smallest, are missing."
)
EXPOSURE_FROM_RATES = note("exposure_from_rates", "Exposure was worked out from deaths and rates.")
EXPOSURE_UNKNOWN = caution(
    "exposure_unknown", "Cells without deaths are missing, as their rates imply no exposure."
)
FLAGS_IGNORED = note("flags_ignored", "Numbers were read without the flags beside them.")
GROUP_ASSUMED = caution(
    "group_assumed", "Of several regions or causes, the one labelled as their total was read."
)
GROUPS_ADDED = note("groups_added", "The counts of several regions or causes were added up.")
LAYOUT_DIFFERS = caution("layout_differs", "The file has other headers or rows than its layout.")
NOT_COUNTS = caution("not_counts", "The numbers may not be the deaths observed in a whole year.")
PERIODS_CENTRED = caution(
    "periods_centred", "Counts for several years together stand at the middle year."
)
POPULATION_UNDATED = note(
    "population_undated", "A population with no date was taken as that of mid-year."
)
POPULATIONS_DIFFER = caution(
    "populations_differ", "The deaths and the exposures may be of different people."
)
SEX_BORROWED = caution("sex_borrowed", "A file that names no sex was taken to match its partner.")
SEXES_ADDED = note("sexes_added", "Only some files are by sex, so both sexes are stored together.")
SUBTOTALS_SKIPPED = note("subtotals_skipped", "Age groups that repeat finer ages were left out.")
TABLE_SKIPPED = caution("table_skipped", "A second table on a sheet was left out.", False)
TERRITORY_CHANGED = caution("territory_changed", "The population's territory changed in some year.")
UNIT_UNSTATED = caution(
    "unit_unstated", "The counts look like thousands, and were read as persons."
)
UNKNOWN_SEX_DROPPED = note("unknown_sex_dropped", "Counts of unknown sex were left out.")
UNSHARED_LEFT_OUT = note(
    "unshared_left_out", "Years, ages or sexes that only one of the files has were left out."
)
