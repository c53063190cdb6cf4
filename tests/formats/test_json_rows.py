import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.formats.json_rows import json_rows

VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=6,
)


@given(st.lists(VALUES, max_size=4), VALUES, VALUES, st.sampled_from([None, 0, 2]))
def test_it_reads_what_the_standard_library_wrote(rows, before, after, indent):
    assert list(json_rows(json.dumps(rows, indent=indent))) == rows
    text, beside = json.dumps({"a": before, "rows": rows, "z": after}, indent=indent), {}
    assert list(json_rows(f" {text}\n", beside)) == rows
    assert beside == {"a": before, "rows": [], "z": after}


@pytest.mark.parametrize(
    "text",
    ["", "1", "[1,]", "[1 2]", "[1", "[1]]", '{"rows":[1],}', '{"rows" [1]}', "{1:2}", '{"a":1'],
)
def test_it_refuses_what_the_standard_library_would_or_what_holds_no_rows(text):
    with pytest.raises(ValueError, match=r"Expecting|Extra|comma"):
        list(json_rows(text))


def test_two_lists_of_rows_are_refused():
    with pytest.raises(ValueError, match="twice"):
        list(json_rows('{"rows": [1], "rows": [2]}'))
