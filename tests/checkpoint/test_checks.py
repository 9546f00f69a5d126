"""The checks that every kind of stored state shares."""

import numpy as np
import pytest

from streamseg import CheckpointError
from streamseg._checkpoint.checks import array_bytes, check_array, check_list, rising, within


@pytest.mark.parametrize("dtype", [">f8", "<i8", [("position", ">i8"), ("value", "<f8")]])
def test_an_array_is_stored_little_endian_and_comes_back_writable(dtype):
    array = np.arange(6).reshape(3, 2).astype(dtype)
    stored = array_bytes(array)
    assert stored == array.astype(np.dtype(dtype).newbyteorder("<")).tobytes()
    restored = check_array(stored, dtype, 2)
    assert restored.tolist() == array.tolist() and restored.flags.writeable


@pytest.mark.parametrize("stored", [None, [0.0, 0.0], bytes(8), bytes(17)])
def test_an_array_must_be_the_bytes_of_whole_rows(stored):
    with pytest.raises(CheckpointError, match="an array"):
        check_array(stored, float, 2)


@pytest.mark.parametrize(
    ("entries", "kind"),
    [((0, 1), int), ([0], int), ([0, 2], int), ([0, True], int), ([0.0, 1], float)],
)
def test_a_list_must_have_its_length_type_and_bounds(entries, kind):
    check_list([kind(0), kind(1)], "the flags", 2, kind, (0, 1))
    with pytest.raises(CheckpointError, match="the flags"):
        check_list(entries, "the flags", 2, kind, (0, 1))


def test_nan_is_neither_in_range_nor_in_order():
    assert within(np.array([0.0, 2.0]), 0, np.array([0, 2]))
    assert not within(np.array([0.0, np.nan]), -np.inf, np.inf)
    for form in (list, np.array):
        assert rising(form([])) and rising(form([1.0, 2.0]))
        assert not rising(form([1.0, 1.0])) and not rising(form([1.0, np.nan]))
