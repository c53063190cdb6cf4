"""Pricing."""

from service.notices import caution, note

AGE_RULE_CONFLICT = caution(
    "age_rule_conflict", "Ages are counted otherwise than the mortality counts them."
)
AMOUNT_ASSUMED = caution("amount_assumed", "Rows without an amount were priced for 1.")
CELLS_REFUSED = caution("cells_refused", "Some cells of a rate card could not be priced.")
COARSE_ROUNDING = caution("coarse_rounding", "Rounding moved a premium far.")
COLUMN_NOT_READ = caution("column_not_read", "A column that looks like a field was not read.")
COLUMN_RENAMED = note("column_renamed", "A column was renamed in the answer.")
COLUMNS_UNUSED = note("columns_unused", "Some columns were kept but played no part in a price.")
COVER_OUTLASTS_LIFE = note(
    "cover_outlasts_life", "The cover runs beyond the table's last survivor."
)
DATA_OUT_OF_DATE = caution(
    "data_out_of_date", "The cover starts long after the mortality's data ends."
)
DECREASING_MULTIPLIES = caution(
    "decreasing_multiplies", "Decreasing cover starts at the term times the amount."
)
FIELD_UNUSED = caution("field_unused", "An assumption was given that plays no part.")
INCIDENCE_NOT_BY_CLASS = caution(
    "incidence_not_by_class", "A risk class changes deaths, but not how many fall ill."
)
ISSUE_YEAR_UNUSED = note("issue_year_unused", "The issue year cannot change this premium.")
ISSUE_YEAR_ASSUMED = note(
    "issue_year_assumed", "No issue year was given, so the projection's first is used."
)
MORTALITY_CAPPED = caution("mortality_capped", "With the rating, q passes 1.")
NO_SINGLE_IRR = note("no_single_irr", "The profits have no rate of return, or several.")
NO_SELECT_RATES = caution("no_select_rates", "The table has no select rates at this age.")
PAST_CURVE = note("past_curve", "The last spot rate is used beyond the curve's end.")
PAST_HORIZON = caution("past_horizon", "The last projected year's rates are used for later years.")
RESERVES_FORFEITED = caution(
    "reserves_forfeited", "A savings policy is priced on lapses that are paid nothing."
)
RISK_CLASS_ASSUMED = note("risk_class_assumed", "No risk class was given, so none is applied.")
ROWS_REFUSED = caution("rows_refused", "Some rows could not be priced.")
SHARED_MORTALITY = caution(
    "shared_mortality", "Two lives of different sexes are priced on one mortality."
)
SINGLE_PREMIUM_COMMISSION = caution(
    "single_premium_commission", "First-year commission is taken from a whole single premium."
)
UNUSUAL_LAPSES = caution("unusual_lapses", "A lapse rate of 100% may have been meant as 1%.")
UNUSUAL_INTEREST = caution(
    "unusual_interest", "The interest rate is unusual, and may be a percentage."
)
