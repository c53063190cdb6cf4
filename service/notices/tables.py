"""Reading mortality tables and improvement scales."""

from service.notices import caution, note

EMPTY_RATES = note("empty_rates", "Ages without a rate were left out.")
ISSUE_AGE_ASSUMED = caution("issue_age_assumed", "The age column was taken to be the issue age.")
JUMP_AFTER_SELECT_PERIOD = caution(
    "jump_after_select_period", "Rates jump at the end of the select period, as when misread."
)
RATES_SCALED = note("rates_scaled", "Rates were read in the unit that the file states.")
SELECT_CELLS_FILLED = note("select_cells_filled", "Ultimate rates stand in empty select cells.")
SEX_MISMATCH = caution(
    "sex_mismatch", "A mortality or dataset is of another sex than it is used for."
)
TABLE_NOT_CLOSED = note("table_not_closed", "The table does not end in q = 1.")
ULTIMATE_BY_ISSUE_AGE = note(
    "ultimate_by_issue_age",
    "Ultimate rates stood against issue ages, and were moved to attained ages.",
)
TABLE_CLOSED = note("table_closed", "The table does not end in q = 1, and was closed.")
PRICED_BEYOND_TABLE = caution(
    "priced_beyond_table", "Many of the lives outlive the table's own rates."
)
SINGLE_AGES_MADE = caution("single_ages_made", "Rates at single ages were made from fewer.")
AGE_BASIS_IN_DOUBT = caution(
    "age_basis_in_doubt", "The file counts ages otherwise than the table is taken to."
)
NEAREST_COHORT_USED = caution(
    "nearest_cohort_used", "The table has no rates for this year of birth."
)
NOT_ALL_CAUSES = caution("not_all_causes", "The rates are not of deaths from all causes.")
PARTS_JOINED = note("parts_joined", "The file's parts make one table, and all were read.")
RATES_FROM_SURVIVORS = note("rates_from_survivors", "q was worked out from survivors, l(x).")
SELECT_BY_ATTAINED_AGE = note(
    "select_by_attained_age",
    "Select rates stood against attained ages, and were moved to issue ages.",
)
SELECT_LAYOUT_IN_DOUBT = caution(
    "select_layout_in_doubt", "The select rates do not fit the ages that they are said to be by."
)
YEARS_OF_BIRTH = note("years_of_birth", "A table's years were read as years of birth.")
SCALING_FACTOR_ASSUMED = caution(
    "scaling_factor_assumed", "XTbML's `ScalingFactor` was taken for a power of ten."
)

IMPLAUSIBLE_SCALE = caution(
    "implausible_scale", "A scale's rates are so large that they may be in percent."
)
SCALE_FORMULA_DIFFERS = caution(
    "scale_formula_differs", "A scale's publisher applies it by another formula."
)
SCALE_SIGN = caution("scale_sign", "A scale's rates are negative, and may be meant as falls.")
SCALE_YEARS_ASSUMED = caution(
    "scale_years_assumed", "A scale's numbered years were dated from the base year that it names."
)
