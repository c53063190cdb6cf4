"""The columns that played no part in a file's prices, and those that look as if they should."""

import difflib
import re
from collections.abc import Collection

from service.formats.reading.table import Reading
from service.notices import Notice
from service.notices.pricing import COLUMN_NOT_READ, COLUMNS_UNUSED
from service.operations.pricing.batches.reading import FIELDS
from service.operations.pricing.quotes.cases import FIXED_BY_A_BASIS

_MOST_NAMED = 200
_LABEL = re.compile(r"(^|_)(id|no|num|number|ref|reference|name|surname|address|phone|email)$")
_SECOND_LIFE = r"(?:spouses?|partner|wife|husband|widow|depend[ae]nts?|joint|second|life_?2|2nd)"
_SIGNS = {
    "second_life.date_of_birth": rf"{_SECOND_LIFE}_.*(dob|birth).*|dob_?2",
    "second_life.age": rf"{_SECOND_LIFE}_.*age|age_(of_)?{_SECOND_LIFE}|age_?2",
    "second_life.sex": rf"{_SECOND_LIFE}_.*(sex|gender)|(sex|gender)_?2",
    "second_life.share": rf"{_SECOND_LIFE}|reversion\w*|survivors?|คู่สมรส",
    "escalation": r"increases?|escalat\w+|index(ed|ation)?_\w+|indexation|cola|growth|inflation",
    "guaranteed_period": r"guarantee\w*|gtee|certain",
    "risk_class": r"(non)?smok\w+|tobacco|class|preferred|underwriting|สูบบุหรี่",
    "extra_mortality": r"(?<!age_)rating|rated|loading|substandard|em|extra|impair\w+",
    "premium_frequency": r"freq\w*|mode|instal+ments?|modal|งวด",
    "premium_term": r"(premium|pay\w*)_(term|period|years)|ppt|limited_pay",
    "deferral": r"defer\w*",
    "retirement_age": r"retire\w*|nra|pension_age",
    "loan_interest": r"(loan|mortgage)_(rate|interest)",
    "waiting_days": r"waiting",
    "lapses": r"lapse_rates?|persistency",
    "surrender_values": r"surrender",
    "commission": r"commission",
    "interest": r"interest|discount",
    "issue_date": r"(issue|start|entry|commencement|inception|effective)_(date|dt|year)",
    "term": r"term|duration|maturity|expiry",
    "amount": r"amount|sum|sa|benefit|cover|coverage|face|pension|annuity|loan",
    "product": r"product|plan",
}
"""Words in a header, and the field that they suggest. The first that fits is taken."""
_PATTERNS = {name: re.compile(rf"(^|_)({words})(_|$)") for name, words in _SIGNS.items()}
_SETTLED_BY = {"issue_date": "issue_year"}


def column_notices(reading: Reading, on_a_basis: bool) -> list[Notice]:
    notices = []
    for heading in reading.ignored_columns[:_MOST_NAMED]:
        if field := _meant(heading, reading.columns):
            advice = f'Did you mean "{field}"?'
            if on_a_basis and field.partition(".")[0] in FIXED_BY_A_BASIS:
                advice = f"The basis sets {field}."
            elif field == "risk_class":
                advice = 'Prices differ by "risk_class" only on a basis that has classes.'
            message = f'The column "{heading[:80]}" was kept but played no part. {advice}'
            notices.append(COLUMN_NOT_READ(message))
    return notices


def listed(reading: Reading) -> list[Notice]:
    """For an answer that has no room for the `reading` itself."""
    names = [f'"{heading[:80]}"' for heading in reading.ignored_columns[:_MOST_NAMED]]
    if more := len(reading.ignored_columns) - len(names):
        names.append(f"and {more:,} more")
    message = f"These columns were kept but played no part: {', '.join(names)}."
    return [COLUMNS_UNUSED(message)] if names else []


def _meant(heading: str, read: Collection[str]) -> str | None:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", heading[:80]).lower()
    spelt = re.sub(r"[\s\-./()%'#]+", "_", spaced).strip("_")
    unread = [name for name in FIELDS if name not in read and _SETTLED_BY.get(name) not in read]
    if _LABEL.search(spelt):
        return None
    close = difflib.get_close_matches(spelt, unread, n=1, cutoff=0.8)
    close += [name for name, signs in _PATTERNS.items() if name in unread and signs.search(spelt)]
    close += [name for name in unread if spelt.startswith(f"{name}_")]
    return close[0] if close else None
