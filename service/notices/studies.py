"""Studies."""

from service.notices import caution, note

AGE_RULE_DIFFERS = caution(
    "age_rule_differs", "The study counts ages otherwise than its expected table does.", False
)
AGES_FROM_ISSUE = note(
    "ages_from_issue", "Without a date of birth, age is that at issue plus the whole years since."
)
AMOUNTS_MISSING = caution(
    "amounts_missing", "Records without an amount are left out of the results by amounts.", False
)
DAYS_COUNTED = note("days_counted", "How the study counts ages, and where 29 February falls.")
EXPECTED_BY_GROUP = note(
    "expected_by_group", "Each age in a group of ages expects the rate of the whole group."
)
FEW_LAPSES_COUNTED = caution(
    "few_lapses_counted", "Most lapses fall in policy years that the lapse rates leave out.", False
)
IN_FORCE_PAST_TERM = caution(
    "in_force_past_term", "Policies are recorded as in force after their term has run out."
)
LAPSE_YEARS_FILLED = note(
    "lapse_years_filled", "The list of lapse rates pools late policy years, or fills empty ones."
)
NO_DEATHS = caution("no_deaths", "The study has no deaths, so it gives only upper bounds.")
NO_EXPECTED_RATE = caution(
    "no_expected_rate", "Exposure with no expected rate is left out of actual over expected.", False
)
NOT_GRADUATED = caution(
    "not_graduated", "`lifecast study` could not graduate a sex's deaths.", False
)
PERIOD_BEYOND_RECORDS = caution(
    "period_beyond_records", "Part of the period has no exits, as if the records did not cover it."
)
RECORDS_LEFT_OUT = caution("records_left_out", "Records with faults were left out of a study.")
SELECT_BY_ISSUE_AGE = note(
    "select_by_issue_age", "Select rates follow the age at issue, and ultimate rates the birthday."
)
