"""Valuations."""

from service.notices import caution, note

AGE_IGNORED = caution("age_ignored", "A book's ages disagree with its dates, which are used.")
AMOUNTS_AT_ISSUE = caution(
    "amounts_at_issue", "Amounts that escalate are taken as first paid, not as paid today."
)
COVER_HAS_ENDED = caution(
    "cover_has_ended", "Policies that the book has in force had run their term.", False
)
CURVE_FROM_TODAY = note("curve_from_today", "The curve's terms run from the valuation date.")
ISSUE_DATE_ASSUMED = caution("issue_date_assumed", "Policies without an issue date were given one.")
ISSUED_LATER = caution(
    "issued_later", "Policies issued after the valuation date are not valued.", False
)
LAPSES_FORFEIT = caution(
    "lapses_forfeit", "Policies with nothing more to pay in lapse, and get nothing back."
)
NO_MONTHLY_BANDS = note("no_monthly_bands", "The cash flows have bands by year, but not by month.")
NOT_ALL_COMPARED = caution(
    "not_all_compared", "A comparison leaves out policies that the other basis cannot value."
)
POLICIES_LEFT_OUT = caution(
    "policies_left_out", "The totals leave out policies that could not be valued.", False
)
PREMIUM_ASSUMED = caution("premium_assumed", "Policies without a premium pay that of the basis.")
RUN_OFF_BAND = note("run_off_band", "A band over the whole run-off is not one-year capital.")
SPOUSE_MISSING = caution(
    "spouse_missing", "Policies with a second life's share or status, but no age, are on one life."
)
STANDARD_FORMULA = note("standard_formula", "What the Solvency II charge holds, and leaves out.")
