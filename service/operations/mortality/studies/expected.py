"""What a study expects of each sex: a mortality's rates, or a dataset's observed ones."""

from collections.abc import Iterator

import numpy as np

from models_store.records import kind_of
from service.actuarial.arrays import Floats
from service.actuarial.experience.dataset import Dataset, Sex
from service.actuarial.experience.studies import expected
from service.actuarial.experience.studies.calendar import DAYS_A_YEAR
from service.actuarial.experience.studies.cells import Cells
from service.actuarial.mortality.rates import AgeRule
from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.studies import (
    AGE_RULE_DIFFERS,
    EXPECTED_BY_GROUP,
    NO_EXPECTED_RATE,
    SELECT_BY_ISSUE_AGE,
)
from service.notices.tables import SEX_MISMATCH
from service.operations.core import records, trail
from service.operations.core.context import Context
from service.operations.data.datasets import COUNTS_OF, load_dataset
from service.operations.mortality.interface import Mortality, load_mortality
from service.operations.mortality.studies.loading import SEXES
from service.operations.mortality.studies.request import StudyRequest


def _load(context: Context, id: str) -> Dataset | Mortality:
    if kind_of(id) not in COUNTS_OF:
        found = load_mortality(context, id)
        if found.products == Mortality.products:
            return found
    elif (dataset := load_dataset(context, id)).kind == "mortality":
        return dataset
    raise InputError(
        "wrong_dataset_kind", f"expected: {id} is about illness. Give rates or counts of deaths."
    )


def age_basis_of(context: Context, request: StudyRequest) -> tuple[AgeRule, list[Notice]]:
    """That asked for, or else the one that the expected tables state."""
    stated: dict[AgeRule, str] = {}
    for id in request.expected.values():
        found = _load(context, id)
        if rule := "last_birthday" if isinstance(found, Dataset) else found.age_basis:
            stated[rule] = id
    if len(stated) > 1 and not request.age_basis:
        raise InputError(
            "invalid_request",
            f"expected: {' and '.join(f'{id} is by {rule}' for rule, id in stated.items())}. "
            "Study each sex alone with `where`, or choose an `age_basis`.",
        )
    chosen = request.age_basis or next(iter(stated), "last_birthday")
    return chosen, [
        AGE_RULE_DIFFERS(
            f"Ages are by {chosen}, and those of {id} by {rule}. The half year between them moves "
            "actual over expected by about 5%."
        )
        for rule, id in stated.items()
        if rule != chosen
    ]


def expected_id(request: StudyRequest, sex: Sex) -> str:
    if id := request.expected.get(sex, request.expected.get("total")):
        return id
    raise InputError(
        "sex_not_covered",
        "expected: the book does not say its lives' sex, so give a table for `total`."
        if sex == "total"
        else f"expected: the book has {sex} lives. Give a table for them or for `total`, or choose "
        "the sex to study in `where`.",
    )


def expected_force(
    context: Context, request: StudyRequest, cells: Cells
) -> tuple[Floats, list[Notice]]:
    """`(cell,)`, with NaN where there is no rate."""
    force, notices = np.full(len(cells), np.nan), list[Notice]()
    for at in np.unique(cells["sex"]).tolist() if request.expected else ():
        sex, theirs = SEXES[at], cells["sex"] == at
        id = expected_id(request, sex)
        standard, own = _load(context, id), cells.at(theirs)
        if isinstance(standard, Dataset):
            force[theirs], said = _of_dataset(own, standard, sex)
        else:
            force[theirs], said = _of_mortality(context, own, standard, sex, request)
        said += trail.bearing_on_price(context, records.find(context, id, kind_of(id)))
        notices += [*said, *_gaps(own, force[theirs], id, sex)]
    return force, notices


def _of_dataset(cells: Cells, dataset: Dataset, sex: Sex) -> tuple[Floats, list[Notice]]:
    used = sex if sex in dataset.sexes else "total" if dataset.sexes[1:] else dataset.sexes[0]
    notices = [EXPECTED_BY_GROUP()] * dataset.grouped
    if used != sex:
        notices.append(SEX_MISMATCH(f"Lives of sex {sex} expect the dataset's {used} rates."))
    return expected.of_dataset(cells, dataset, used), notices


def _of_mortality(
    context: Context, cells: Cells, mortality: Mortality, sex: Sex, request: StudyRequest
) -> tuple[Floats, list[Notice]]:
    rates = mortality.tracked(context)
    force, notices = expected.of_rates(cells, rates, mortality.timeline is not None)
    if rates.select_period and request.age_changes_on == "birthday":
        notices.append(SELECT_BY_ISSUE_AGE())
    if mortality.is_of_another_sex(sex):
        message = f"Lives of sex {sex} expect {mortality.id}, which is of {mortality.sex} lives."
        notices.append(SEX_MISMATCH(message))
    return force, notices


def _gaps(cells: Cells, force: Floats, id: str, sex: Sex) -> Iterator[Notice]:
    lacking, rated = cells.at(np.isnan(force)), cells.at(~np.isnan(force))
    if not len(lacking):
        return
    ages, years = (np.setdiff1d(lacking[name], rated[name]) for name in ("age", "year"))
    if not len(rated):
        raise InputError(
            "no_expected_rate",
            f"expected: {id} has no rate for any {sex} life of the study, at ages {spans(ages)} in "
            f"{spans(years)}. Choose another, or another `period`.",
        )
    places = [f"at ages {spans(ages)}"] * bool(len(ages)) + [f"in {spans(years)}"] * bool(
        len(years)
    )
    yield NO_EXPECTED_RATE(
        f"{id} has no rate for {sex} lives {' or '.join(places) or 'in some cells'}. Actual over "
        f"expected leaves out those {lacking['days'].sum() / DAYS_A_YEAR:,.1f} years of exposure "
        f"and {lacking['deaths'].sum():,.0f} deaths."
    )
