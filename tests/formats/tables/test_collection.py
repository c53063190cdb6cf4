"""Every table of the Society of Actuaries is read as a second reading has it, or rightly refused.

What a file does not say of its layout is listed here by number, from its publisher's notes.
"""

import re
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.actuarial.mortality.lives import Person, follow
from service.actuarial.pricing.products import Contract
from service.actuarial.problems import InputError
from service.formats.tables.options import TableOptions
from service.formats.tables.reading import read_table_file
from service.formats.upload import Upload
from tests.formats.tables.collection import content_type, numbers, parts, published
from tests.pricing import FIVE_PERCENT, risk

MORTALITY_TYPES = {1, 2, 3, 4, 57, 77, 78, 83, 84, 85}
ACCIDENTS, SURVIVORS = 77, 57
OTHER_RATES = {950, 2835, 2855, 3139, 3140}
REFUSED = {
    **dict.fromkeys([1554, 2034, 2035], "runs by month and age"),
    **dict.fromkeys([1473, 1489], "Monthly Mortality"),
    **dict.fromkeys([2718, 2829], "Survivors cannot rise"),
    **dict.fromkeys([2835, 3140], "holds factors"),
    2153: "no ultimate rates",
}
SEPARATE_TABLES = {1473, 1479, 1489, 1490, *range(3123, 3133), *range(3141, 3151)}
ONE_YEAR_SELECT = {811, 812, 842, 843, 851, 852, 2371, 2372, 2373}
BY_ATTAINED_AGE = {2360, 2361, 2362, 2363}
ULTIMATE_BY_ISSUE_AGE = {3601, 3602, 3603, 3604}
BY_YEAR, SURVIVORS_BY_BIRTH = {1501, 1502, 1924, 1925}, {1577, 1578}


def read(content, **options):
    return read_table_file(Upload("", content), TableOptions(**options))


def check_lives(table, expected, year=lambda age: None):
    """`expected` is q by issue age and policy year, for as long as the file has rates."""
    for age, rates in expected.items():
        # Zeros after the end of life only fill a file's rectangle.
        padded = len(np.trim_zeros(rates, "b")) if max(rates, default=0) > 0.7 else len(rates)
        end = rates.index(1) + 1 if 1 in rates else padded
        assert table.follow(age, year(age), paths=False).q[0, :end].tolist() == rates[:end], age


def run_of(rates, first):
    found = []
    while (q := rates(first + len(found))) is not None:
        found.append(q)
    return found


def check_select(table, select, ultimate, number):
    first = min(duration for _, duration in select)
    moved = number in BY_ATTAINED_AGE
    select = {(age - moved * (d - first), d - first): q for (age, d), q in select.items()}
    if number in ULTIMATE_BY_ISSUE_AGE:
        ultimate = {age + 15: q for age, q in ultimate.items()}
    lives = {
        age: run_of(lambda t, age=age: select.get((age, t), ultimate.get(age + t)), 0)
        for age in {age for age, duration in select if duration == 0}
    }
    check_lives(table, lives)


def check_survivors(table, alive, birth=None):
    first = min(alive)
    q = table.follow(first, birth and birth + first, paths=False).q[0]
    ours = np.r_[1, np.cumprod(1 - q), np.zeros(30)][np.array(list(alive)) - first]
    assert_allclose(ours, np.array(list(alive.values())) / alive[first], rtol=1e-10)


def check_rates(file, found, number, kind):
    table, joined = file.table, {key: q for part in found for key, q in part.items()}
    if number in BY_YEAR:
        last = max(year for _, year in joined)
        lives = {x: run_of(lambda t, x=x: joined.get((x + t, last - 30 + t)), 0) for x in range(99)}
        check_lives(table, lives, lambda _: last - 30)
    elif number in SURVIVORS_BY_BIRTH:
        for birth in range(1900, 2006):
            check_survivors(
                table, {x: n for (x, year), n in joined.items() if year == birth}, birth
            )
    elif kind == SURVIVORS:
        check_survivors(table, joined)
    elif number in ONE_YEAR_SELECT:
        check_select(table, {(age, 0): q for age, q in found[0].items()}, found[1], number)
    elif select := {key: q for key, q in joined.items() if isinstance(key, tuple)}:
        check_select(table, select, found[-1], number)
    elif len(found) == 2:
        alive = {0: 1.0}
        for age, later in pairwise(joined):
            alive[later] = alive[age] * (1 - joined[age])
        check_survivors(table, alive)
    elif max(joined) - min(joined) >= len(joined):
        assert {age: table.ultimate[age - table.first_age] for age in joined} == joined
    else:
        check_lives(table, {min(joined): list(joined.values())})


def check_price(file, all_causes):
    """Lifelong cover, unless the table stops before old age."""
    table = file.table
    year = getattr(table, "years", [None])[0]
    age = (file.ages[0] + file.ages[1]) // 2
    lifelong = follow(Person(age, year), table, paths=False).closed
    assert lifelong or file.ages[1] < 85 or not all_causes
    contract = Contract("whole_life") if lifelong else Contract("endowment", 1)
    life = risk(age, mortality=table, issue_year=year)
    life.check(contract)
    q = table.follow(age, year, paths=False).q[0]
    expected = np.r_[1, np.cumprod(1 - q)[:-1]] * q @ 1.05 ** -np.arange(1.0, len(q) + 1)
    benefits = life.values([contract], FIVE_PERCENT).flat[0]
    assert benefits == pytest.approx(expected if lifelong else 1 / 1.05)


def check_labels(file, content, all_causes):
    said = b" ".join(re.findall(rb"<Table(?:Name|Description)>([^<]*)", content)).decode().lower()
    sexes = set(re.findall(r"\b((?:fe)?male)s?\b", said))
    if len(sexes) == 1 and not re.search(r"%|blend|unisex", said):
        assert {file.sex} == sexes
    if "age nearest" in said and "age last" not in said:
        assert file.age_basis == "nearest_birthday"
    assert ("not_all_causes" not in [notice.code for notice in file.notices]) == all_causes


def outcome(number):
    content = published(number)
    kind = content_type(content)
    if kind not in MORTALITY_TYPES:
        with pytest.raises(InputError, match="not death probabilities"):
            read(content)
        return "other"
    all_causes, found = kind != ACCIDENTS and number not in OTHER_RATES, parts(content)
    choices = [(None, found)]
    if number in SEPARATE_TABLES:
        with pytest.raises(InputError, match="as `part`"):
            read(content)
        choices = [(at, [part]) for at, part in enumerate(found, start=1)]
    if number in REFUSED:
        with pytest.raises(InputError, match=REFUSED[number]):
            read(content, part=choices[0][0])
        return "refused" if all_causes else "other"
    for part, values in choices:
        file = read(content, part=part)
        check_rates(file, values, number, kind)
        check_labels(file, content, all_causes)
        check_price(file, all_causes)
    return "priced" if all_causes else "other"


@pytest.mark.thorough
def test_each_table_prices_on_its_own_rates_or_is_refused_for_a_true_reason():
    counts = Counter()
    for number in numbers():
        try:
            counts[outcome(number)] += 1
        except Exception as error:
            error.add_note(f"Table {number}")
            raise
    assert counts == {"priced": 1832, "refused": 8, "other": 1172}
