"""The columns of a file of policies: their usual headers, and the words in their cells."""

import re
from collections.abc import Mapping

from service.formats.reading import headers
from service.formats.reading.labels import CellError, label
from service.formats.reading.sheet import Cell, shown, text_of

EXIT_DATES = {"lapse_date": "lapse", "date_of_death": "death"}
DATES = (
    *("date_of_birth", "issue_date", "exit_date", *EXIT_DATES, "status_date"),
    "second_life.date_of_birth",
)
MONEY = ("amount", "premium", "death_benefit")
LARGEST = 1e15
RATES = (
    *("escalation", "acceleration", "extra_mortality", "loan_interest"),
    *("second_life.extra_mortality", "second_life.share"),
)
FREQUENCIES = ("premium_frequency", "benefit_frequency")
NUMBERS = (
    *MONEY,
    *RATES,
    *FREQUENCIES,
    *("count", "age", "issue_year", "term", "premium_term", "deferral", "guaranteed_period"),
    *("retirement_age", "age_rating", "waiting_days", "survival_days"),
    *("second_life.age", "second_life.age_rating"),
)
CHOICES = ("product", "timing", "death_timing", "benefit_pattern", "second_life.status")
TEXTS = (
    *("sex", "second_life.sex", "status", *CHOICES),
    *("risk_class", "second_life.risk_class", "cash_flows"),
)


def _of_spouse(*words: str) -> str:
    lives = ("spouse", "spouses", "partner", "dependant", "second life", "life 2")
    return ",".join(f"{life} {word}" for life in lives for word in words)


_ALIASES = {
    "policy_id": "policy,policy no,policy number,policy num,policy ref,policy reference,pol no,"
    "pol num,pol id,pol number,contract id,contract no,contract number,certificate no,"
    "certificate number,member id,member no,member number,เลขที่กรมธรรม์,เลขกรมธรรม์",
    "date_of_birth": "dob,birth date,birth dt,birthday,birth,born,date birth,insured dob,"
    "insured date of birth,member dob,วันเกิด,วันเดือนปีเกิด",
    "issue_date": "date of issue,issue dt,iss date,issued,doi,entry date,date of entry,start date,"
    "policy start date,policy date,policy issue date,commencement date,date of commencement,"
    "risk commencement date,inception date,effective date,date joined,วันเริ่มสัญญา,"
    "วันเริ่มคุ้มครอง,วันที่เริ่มคุ้มครอง,วันทำสัญญา,วันออกกรมธรรม์,วันที่ออกกรมธรรม์",
    "exit_date": "date of exit,exit dt,termination date,date of termination,term date,end date,"
    "date of leaving,leaving date,date left,decrement date,วันสิ้นสุด,วันที่สิ้นสุด,วันสิ้นผลบังคับ",
    "date_of_death": "death date,dod,วันเสียชีวิต,วันที่เสียชีวิต",
    "lapse_date": "date of lapse,surrender date,date of surrender",
    "status_date": "date of status,status change date,status effective date",
    "status": "policy status,pol status,status code,member status,exit reason,exit cause,"
    "exit type,cause of exit,reason for exit,termination reason,decrement,สถานะ,สถานะกรมธรรม์",
    "sex": ",".join(headers.SEX),
    "age": "issue age,age at issue,entry age,age at entry,อายุ",
    "product": "product code,product type,plan,plan code,plan type,policy type,แบบประกัน",
    "amount": "sum assured,sum insured,face amount,face value,benefit amount,cover amount,"
    "pension,annual pension,pension amount,annuity amount,ทุนประกัน,ทุนประกันภัย,"
    "จำนวนเงินเอาประกันภัย",
    "premium": "annual premium,yearly premium,annualised premium,annualized premium,"
    "gross premium,เบี้ยประกัน,เบี้ยประกันรายปี",
    "count": "policy count,number of policies,no of policies,number of lives",
    "term": "policy term,term years,benefit term,ระยะเวลาเอาประกันภัย",
    "premium_term": "premium paying term,premium payment term,ppt,ระยะเวลาชำระเบี้ย",
    "premium_frequency": "premium mode,payment mode",
    "escalation": "escalation rate,pension increase,indexation",
    "guaranteed_period": "guarantee period",
    "retirement_age": "normal retirement age,nra",
    "risk_class": "underwriting class,uw class",
    "second_life.date_of_birth": _of_spouse("dob", "date of birth", "birth date"),
    "second_life.age": _of_spouse("age"),
    "second_life.sex": _of_spouse("sex", "gender"),
    "second_life.share": _of_spouse("share", "fraction", "proportion", "pension", "percent"),
}
ALIASES = {name: tuple(words.split(",")) for name, words in _ALIASES.items()}
FIELDS = {name: ALIASES.get(name, ()) for name in ("policy_id", *DATES, *NUMBERS, *TEXTS)}

_STATUSES = {
    "in_force": "in force,inforce,if,active,alive,live,in payment,premium paying,มีผลบังคับ",
    "death": "death,dead,died,deceased,death claim,เสียชีวิต,ตาย,มรณกรรม",
    "lapse": "lapse,lapsed,surrender,surrendered,cancelled,canceled,withdrawal,withdrawn,ขาดอายุ,"
    "เวนคืน,ยกเลิก",
    "maturity": "maturity,matured,expiry,expired,ครบกำหนด,ครบสัญญา",
    "other": "other,censored,transfer,transferred,converted",
}
_PRODUCTS = {
    "term": "term life,term assurance,term insurance,level term,ชั่วระยะเวลา",
    "whole_life": "wholelife,whole of life,ตลอดชีพ",
    "endowment": "endowment assurance,สะสมทรัพย์",
    "annuity": "life annuity,immediate annuity,pensioner,in payment,pension in payment",
    "pension": "deferred,deferred pension,deferred pensioner",
}
_FREQUENCIES = {
    "1": "yearly,annual,annually,รายปี",
    "2": "half yearly,semi annual,semiannual,semi annually,ราย 6 เดือน",
    "4": "quarterly,ราย 3 เดือน",
    "12": "monthly,รายเดือน",
}
_CURRENCY = r"(?:[a-z]{0,2}\$|[£€¥฿₹₩₫₱]|usd|eur|gbp|thb|jpy|chf|cad|aud|sgd|hkd|inr|baht|บาท)"
_WITH_CURRENCY = re.compile(rf"^([-(]?)\s*{_CURRENCY}\s*(?=[-\d.])|(?<=\d)\s*{_CURRENCY}$", re.I)
_UNIT = re.compile(
    r"%|‰|\b(per ?cent|month(s|ly)?|week(s|ly)?|quarter(ly)?|[km]|mn)\b|\(days\)|เดือน", re.I
)


def read_choice(cell: Cell) -> str:
    """People type "Whole life" for whole_life."""
    return re.sub(r"[\s-]+", "_", label(cell))


def _meanings(words: Mapping[str, str]) -> dict[str, str]:
    return {read_choice(word): name for name, each in words.items() for word in each.split(",")}


_STATUS_OF, _PRODUCT_OF, _FREQUENCY_OF = map(_meanings, (_STATUSES, _PRODUCTS, _FREQUENCIES))


def read_status(cell: Cell) -> str:
    """A letter is never guessed: D is dead in one office and disabled in the next."""
    if status := _STATUS_OF.get(read_choice(cell)):
        return status
    raise CellError(
        f'"{shown(cell)}" is not a known status. Say in `statuses` which it means of '
        f"{', '.join(_STATUSES)}, as A=in_force,D=death.",
        "unknown_status",
    )


def read_product(cell: Cell) -> str:
    """An office's own code comes back as a choice too, for the caller to judge."""
    return _PRODUCT_OF.get(read_choice(cell), read_choice(cell))


def as_frequency(cell: Cell) -> Cell:
    """A word such as "monthly" as its instalments a year. Any other cell is left alone."""
    return _FREQUENCY_OF.get(read_choice(cell), cell)


def without_currency(cell: Cell) -> Cell:
    if not isinstance(cell, str) or (cell[:1].isdigit() and cell[-1].isdigit()):
        return cell
    return _WITH_CURRENCY.sub(r"\1", text_of(cell))


def states_a_unit(heading: str) -> bool:
    """Whether a header says that its numbers are not whole sums, years or fractions."""
    scale = headers.count_unit(heading) * headers.rate_unit(heading)
    return bool(_UNIT.search(heading)) or scale != 1
