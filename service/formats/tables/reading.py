"""Any table file to a mortality table, with what the file says of its lives."""

from dataclasses import dataclass

from service.actuarial.experience.dataset import Sex
from service.actuarial.mortality.dated_table import DatedTable
from service.actuarial.mortality.mortality_table import MortalityTable
from service.actuarial.mortality.rates import AgeRule
from service.actuarial.problems import InputError
from service.formats.reading.table import Reading
from service.formats.tables import stated
from service.formats.tables.assembly import assemble
from service.formats.tables.document import open_document
from service.formats.tables.entries import Contents
from service.formats.tables.options import TableOptions
from service.formats.tables.sheets import sheet_contents
from service.formats.tables.xtbml import document_contents
from service.formats.upload import DEFAULT_LIMITS, ReadingLimits, Upload
from service.notices import Notice
from service.notices.tables import NOT_ALL_CAUSES


@dataclass(frozen=True)
class TableFile:
    """`ages` and `year` are as `Assembled` has them. `reading` is None for XTbML."""

    table: MortalityTable | DatedTable
    ages: tuple[int, int]
    year: int | None
    sex: Sex | None
    age_basis: AgeRule | None
    title: str | None
    description: str | None
    reading: Reading | None
    notices: list[Notice]


def read_table_file(
    upload: Upload, options: TableOptions, limits: ReadingLimits = DEFAULT_LIMITS
) -> TableFile:
    if document := open_document(upload, options, limits):
        contents = document_contents(document, options)
    else:
        contents = sheet_contents(upload, options, limits)
    other_rates = _other_rates(contents, contents.title or upload.filename)
    found = assemble(contents, options)
    names = [*contents.names, upload.filename]
    sex, of_sex = stated.sex_of_table(options.sex, contents.sex, names)
    age_basis, of_basis = stated.settle_age_basis(options.age_basis, names)
    return TableFile(
        found.table,
        found.ages,
        found.year,
        sex,
        age_basis,
        contents.title,
        contents.description,
        contents.reading,
        contents.notices + found.notices + of_sex + of_basis + other_rates,
    )


def _other_rates(contents: Contents, title: str) -> list[Notice]:
    """Such rates are still stored: an accident rider is priced on them."""
    titles = contents.names if contents.reading else []
    kind = stated.stated_other_rates(title, *titles)
    if not (kind := "accidental deaths" if contents.accidents else kind):
        return []
    said = f"The file says that it holds {kind}, and not deaths from all causes."
    if kind != "accidental deaths":
        contents.survivors = contents.survivors or False
    if kind == "factors" and any(entry.value > entry.per for entry in contents.entries):
        raise InputError("not_mortality", f"{said} Some are above 1, so they are no probabilities.")
    return [NOT_ALL_CAUSES(f"{said} A price on it treats them as the only way to die.")]
