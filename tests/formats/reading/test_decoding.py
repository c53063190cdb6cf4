# ruff: noqa: RUF001

import pytest

from service.actuarial.problems import InputError
from service.formats.reading.decoding import decode


@pytest.mark.parametrize(
    ("text", "codec"),
    [
        ("Область,Смерти\nМосква,5\nТверь,3", "cp1251"),
        ("ОБЛАСТЬ,ЧИСЛО\nКИЕВ,5", "cp1251"),
        ("область,число\nмосква,5", "koi8-r"),
        ("年龄,死亡人数,人口\n北京,5,100", "gbk"),
        ("年齡,死亡人數,人口\n臺北,5,100", "big5"),
        ("연령,사망자수,인구\n서울,5,100", "euc-kr"),
        ("年齢,死亡数,人口\n東京,5,100", "shift-jis"),
    ],
)
def test_other_scripts_are_not_taken_for_thai(text, codec):
    try:
        assert decode(text.encode(codec), None, "The file")[1] != "windows-874"
    except InputError as refusal:
        assert "`encoding`" in refusal.detail  # noqa: PT017


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("จังหวัด,เพศ\nเชียงใหม่,5", "windows-874"),
        ("Возраст,Мужчины\n0,5", "windows-1251"),
        ("Wiek,Mężczyźni\n0,5", "windows-1250"),
        ("Alter,männlich\n0,5", "windows-1252"),
    ],
)
def test_code_pages_are_known_by_their_words(text, encoding):
    assert decode(text.encode(encoding.replace("windows-", "cp")), None, "") == (text, encoding)
