"""Age at issue from dates."""

from datetime import date


def completed_half_years(birth: date, issue: date) -> int:
    """A day that a month lacks, such as 29 February, counts as the first of the next."""
    months = 12 * (issue.year - birth.year) + issue.month - birth.month - (issue.day < birth.day)
    return months // 6


def age_at_issue(birth: date, issue: date, nearest: bool) -> int:
    """The nearest birthday is the next one from six calendar months after the last."""
    return (completed_half_years(birth, issue) + nearest) // 2
