from io import BytesIO

import numpy as np
import pytest

from models_store.encoding import decode, encode


def test_arrays_come_back_bit_for_bit():
    arrays = {
        "fit/rates": np.array([[0.1, np.nan], [5e-324, -0.0]]),
        "sex": np.array("หญิง"),
        "converged": np.array([True, False]),
    }
    encode(arrays, file := BytesIO())
    restored = decode(file)
    assert list(restored) == list(arrays)
    for name, array in arrays.items():
        assert (restored[name].dtype, restored[name].shape) == (array.dtype, array.shape)
        assert restored[name].tobytes() == array.tobytes()


def test_objects_are_refused_rather_than_pickled():
    with pytest.raises(ValueError, match="pickle"):
        encode({"things": np.array([{}], dtype=object)}, BytesIO())


def test_another_format_is_refused():
    with pytest.raises(ValueError, match="unknown format"):
        decode(BytesIO(b"lifecast-arrays-2\n"))
