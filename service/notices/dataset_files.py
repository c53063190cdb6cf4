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
