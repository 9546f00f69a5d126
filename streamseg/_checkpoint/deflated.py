"""Long arrays in fewer bytes, with no bit lost.

The first bytes of all records come first, then the second bytes, and so on. Exponents, counts and
zeros then form runs, which zlib shortens.
"""

import zlib
from typing import Any

import numpy as np

from streamseg._checkpoint.checks import array_bytes, require

LEAST = 1024  # bytes that are worth the trouble


def deflated(array: Any) -> bytes | dict[str, Any]:
    """An array as it is stored: its bytes, or a map if they are many."""
    plain = array_bytes(array)
    if len(plain) < LEAST:
        return plain
    # A record is a row of a structured array, or else one number.
    record_size = array.itemsize * (array[:1].size if array.dtype.names else 1)
    planes = np.frombuffer(plain, np.uint8).reshape(-1, record_size).T
    return {"records": planes.shape[1], "zlib": zlib.compress(planes.tobytes(), 1)}


def inflated(stored: Any) -> Any:
    """The reverse, as far as the array's bytes. Anything but a map is passed through."""
    if type(stored) is not dict:
        return stored
    try:
        planes, records = zlib.decompress(stored["zlib"]), stored["records"]
    except zlib.error:
        planes, records = b"", 0
    is_whole = type(records) is int and 0 < records <= len(planes) and len(planes) % records == 0
    require(is_whole, "a compressed array is damaged")
    return np.frombuffer(planes, np.uint8).reshape(-1, records).T.tobytes()
