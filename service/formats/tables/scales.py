"""Any file of improvement rates to a scale: by age, or by age and year."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import product

import numpy as np

from service.actuarial.adjustment.scale import Scale
from service.actuarial.arrays import Floats
from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.formats.reading import headers
from service.formats.reading.labels import read_year
from service.formats.reading.sheet import Cell, shown, text_of
from service.formats.reading.table import Reading
from service.formats.tables import layout
from service.formats.tables.document import Document, open_document
from service.formats.tables.options import ScaleOptions, fraction
from service.formats.tables.stated import stated_sex
from service.formats.upload import DEFAULT_LIMITS, ReadingLimits, Upload
from service.notices import Notice
from service.notices import tables as notices

SCALE_CODE = "22"
"""XTbML's content type for an improvement scale."""

_OPEN_GROUP_TO, _OLDEST_AGE, _LAST_YEAR = 120, 150, 2500
_HIGHEST_USUAL = 0.1
"""Three quarters of the rates of every scale in the SOA's collection are below half of this."""
_NAMES = ("improvement", "improvement rate", "scale", "rate", "aa", "bb", "g2")
_FIELDS = {
    "age": headers.AGE,
    "year": headers.YEAR,
    "sex": headers.SEX,
    "rate": (
        *(*_NAMES, "rates", "improvement rates", "mortality improvement", "annual improvement"),
        *("mortality improvement rate", "improvement factor", "improvement scale", "mi", "s"),
        *("improvement percent", "improvement pct", "rate percent", "rate pct", "percent"),
        *("scale aa", "scale bb", "scale g2", "projection scale", "value"),
    ),
    **layout.sex_columns(_NAMES),
}


@dataclass
class ScaleFile:
    """A file's rates by age and year, and what it says of them. `reading` is None for XTbML."""

    title: str = ""
    description: str = ""
    comments: str = ""
    sex: str | None = None
    reading: Reading | None = None
    rates: dict[tuple[int, int | None], float] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    def add(
        self, age: int, year: int | None, rate: float, at: Callable[[str, str], InputError]
    ) -> None:
        if not abs(rate) < 1:
            raise at(
                f"{rate:g} would change mortality by {rate:.0%} in a year. If the rates are in "
                "percent, send `unit=percent`.",
                "invalid_rate",
            )
        if age > _OLDEST_AGE or (year or 0) > _LAST_YEAR:
            raise at(f"ages end at {_OLDEST_AGE}, and years at {_LAST_YEAR}.", "invalid_cell")
        if (age, year) in self.rates:
            raise at(f"age {age} has a rate already. Send one scale at a time.", "duplicate_cell")
        self.rates[age, year] = rate


def read_scale_file(
    upload: Upload, options: ScaleOptions, limits: ReadingLimits = DEFAULT_LIMITS
) -> tuple[Scale, ScaleFile]:
    document = open_document(upload, options, limits)
    file = _of_document(document, options) if document else _of_sheet(upload, options, limits)
    if not file.rates:
        raise InputError("empty_file", "The file has no improvement rates.")
    ages, years = ({key[axis] for key in file.rates} for axis in (0, 1))
    rows = range(min(age for age, _ in file.rates), max(age for age, _ in file.rates) + 1)
    labels = sorted(year for year in years if year is not None)
    columns = list(range(labels[0], labels[-1] + 1)) if labels else [None]
    for age, year in product(rows, columns):
        if (age, year) not in file.rates:
            where = f"age {spans(set(rows) - ages)}" if age not in ages else f"age {age} in {year}"
            raise InputError(
                "missing_age", f"The scale has no rate for {where}. Give one, even if it is 0."
            )
    rates = np.array([[file.rates[age, year] for year in columns] for age in rows])
    scale = Scale(rows[0], _as_falls(rates, file, options), _first_year(columns[0], file, options))
    file.notices += _doubts(rates, file, options)
    return scale, file


def _of_document(document: Document, options: ScaleOptions) -> ScaleFile:
    if document.content_code not in (None, SCALE_CODE):
        raise InputError(
            "not_a_scale",
            f'The file holds "{shown(document.content)}" rates, not an improvement scale. '
            "Death probabilities go to POST /v1/tables.",
        )
    part = document.choose(document.parts, options.part)
    if part.axes not in ([("age", "year"), ("year", "age")] if part.is_grid else [("age",), ()]):
        raise InputError(
            "unsupported_axes",
            f"Table {part.number} runs by {shown(' and '.join(part.axes))}. A scale is by age, or "
            "by age and year.",
        )
    per, assumed = part.unit(options)
    own = [part.description] if len(document.parts) > 1 else []
    sex = stated_sex(*own, document.title, document.description, part.description)
    file = ScaleFile(document.title, document.description, document.comments, sex, notices=assumed)
    for position, value in part.values():
        age, year = position
        if year is not None and part.axes[0] == "year":
            age, year = year, age
        file.add(age, year, fraction(value, per), partial(part.error, position))
    return file


def _of_sheet(upload: Upload, options: ScaleOptions, limits: ReadingLimits) -> ScaleFile:
    table = layout.find_rates(upload, _FIELDS, ["age", "year"], options, limits)
    rows, sex = layout.rows_of_sex(table, options.sex)
    if not (places := layout.matrix_places(table, rows, "age", _year)):
        if "age" not in table:
            raise layout.no_column(table, "age", "age")
        name = "rate" if "rate" in table else layout.column_of_sex(table, options.sex)
        if name is None:
            raise layout.no_column(table, "the improvement rate", "rate")
        sex = sex if name == "rate" else name
        years = table.values("year", _year) if layout.is_filled(table, "year") else None
        places = layout.long_places(table, rows, "age", table.positions[name], years)
    sex = sex or stated_sex(table.source.sheet or "", " ".join(table.titles), upload.filename)
    file, units = ScaleFile(sex=sex), set()
    numbers = layout.numbers_at(table, places, options.per)
    for (group, year, row, column), (value, per) in zip(places, numbers, strict=True):
        last = max(group.first, _OPEN_GROUP_TO) if group.last is None else group.last
        for age in range(group.first, last + 1) if not math.isnan(value) else ():
            file.add(age, year, fraction(value, per), partial(table.error, row, column))
            units.add(per)
    file.reading = table.reading({"rate": sorted({place.column for place in places})})
    file.notices += table.warnings() + layout.without_rates(
        {place.ages.first for place in places} - {age for age, _ in file.rates},
        {place.across for place in places} - {year for _, year in file.rates},
    )
    if not options.unit and (per := max(units, default=1)) != 1:
        file.notices.append(notices.RATES_SCALED(f"Rates were read as per {per:,.0f}, as stated."))
    return file


def _year(cell: Cell) -> int:
    text = text_of(cell).removesuffix("+")
    return int(text) if re.fullmatch(r"[0-9]{1,3}", text) else read_year(text)


def _first_year(label: int | None, file: ScaleFile, options: ScaleOptions) -> int | None:
    """Years that are numbered, not dated, count from the year after the base year."""
    if label is None or label >= 1500:
        if options.first_year not in (None, label):
            raise InputError(
                "field_not_applicable",
                "first_year: it is for a scale whose years are numbered 1, 2, 3. Leave it out.",
            )
        return label
    if options.first_year:
        return options.first_year
    remedy = "Send `first_year`, the calendar year to which the first rates lead"
    base = re.search(r"(?i)base year:? ((?:19|20)\d\d)", f"{file.description} {file.comments}")
    if not base:
        raise InputError("missing_year", f"The scale's years are numbered from {label}. {remedy}.")
    first = int(base[1]) + 1
    message = (
        f"The years are numbered from {label}, and the file names the base year {base[1]}, so the "
        f"first rates were taken to lead to {first}. {remedy}, if it is another."
    )
    file.notices.append(notices.SCALE_YEARS_ASSUMED(message))
    return first


def _as_falls(rates: Floats, file: ScaleFile, options: ScaleOptions) -> Floats:
    """Some publishers give the change in mortality, so that an improvement is negative."""
    if options.improvement_is or np.mean(rates < 0) <= 3 * np.mean(rates > 0):
        return 0.0 - rates if options.improvement_is == "negative" else rates
    if re.search(r"(?i)negative[^.]{0,60}(decrease|reduction|fall)", file.comments):
        message = (
            "The file says that its negative rates are falls in mortality, so their signs were "
            "changed. To keep them, upload it with `improvement_is=positive`."
        )
        file.notices.append(notices.SCALE_SIGN(message))
        return 0.0 - rates
    message = (
        "Most of the rates are negative, so this scale raises mortality. If the file means them "
        "as falls, upload it with `improvement_is=negative`."
    )
    file.notices.append(notices.SCALE_SIGN(message))
    return rates


def _doubts(rates: Floats, file: ScaleFile, options: ScaleOptions) -> list[Notice]:
    found = []
    sizes = np.abs(rates[rates != 0])
    high = float(np.quantile(sizes, 0.75)) if sizes.size else 0.0
    if high > _HIGHEST_USUAL and not options.unit:
        message = (
            f"A quarter of the scale's rates change mortality by {high:.0%} a year or more, where "
            "1% to 3% is usual. If they are in percent, upload it with `unit=percent`; if they "
            "are factors, give 1 less each."
        )
        found.append(notices.IMPLAUSIBLE_SCALE(message))
    if re.search(r"(?i)\be ?\^|\bexp ?[(\[]", file.comments):
        message = (
            "The file's comments apply these rates in an exponential formula of their own. Here a "
            "year multiplies q by 1 less the rate, so results will differ from the publisher's."
        )
        found.append(notices.SCALE_FORMULA_DIFFERS(message))
    return found
