"""Long arrays in fewer bytes, with no bit lost.

A word that repeats is stored once, which is quick. If that leaves many bytes, zlib is worth its
time instead. For that the first bytes of all records come first, then the second bytes, and so on,
since exponents, counts and zeros then form runs.
"""

import sys
import zlib
from typing import Any

import numpy as np

from streamseg._checkpoint.checks import array_bytes, require
from streamseg._core.shared.coder import coded, decoded

LEAST = 1024  # bytes that are worth the trouble
_LONG = 1 << 14  # bytes that are worth zlib
MOST = 64 << 20  # bytes that hold the recent rows of the widest stream, unless its warm-up is long

_DAMAGED = "a compressed array is damaged"
_TOO_LARGE = "a compressed array is larger than its engine can hold"


def deflated(array: Any) -> bytes | dict[str, Any]:
    """An array as it is stored: its bytes, or a map if they are many."""
    plain = array_bytes(array)
    if len(plain) < LEAST:
        return plain
    if len(plain) % 8 == 0 and len(words := coded(plain)) < _LONG:
        return {"words": len(plain) // 8, "coded": words}
    # A record is a row of a structured array, or else one number.
    record_size = array.itemsize * (array[:1].size if array.dtype.names else 1)
    planes = np.frombuffer(plain, np.uint8).reshape(-1, record_size).T
    return {"records": planes.shape[1], "zlib": zlib.compress(planes.tobytes(), 1)}


def inflated(stored: Any, most_bytes: int = MOST) -> Any:
    """The reverse, as far as the array's bytes. Anything but a map is passed through.

    zlib can grow a thousandfold, so it is stopped beyond `most_bytes`: all the engine could hold.
    """
    if type(stored) is not dict:
        return stored
    if "words" in stored:
        count, data = stored["words"], stored["coded"]
        require(type(count) is int and type(data) is bytes and 0 < count <= len(data), _DAMAGED)
        require(8 * count <= most_bytes, _TOO_LARGE)
        require((words := decoded(data, count)) is not None, _DAMAGED)
        return words
    records = stored["records"]
    require(type(records) is int and records > 0, _DAMAGED)
    require(records <= most_bytes, _TOO_LARGE)
    stream = zlib.decompressobj()
    try:
        planes = stream.decompress(stored["zlib"], min(most_bytes + 1, sys.maxsize))
    except zlib.error:
        planes = b""
    require(len(planes) <= most_bytes, _TOO_LARGE)
    require(stream.eof and planes and len(planes) % records == 0, _DAMAGED)
    return np.frombuffer(planes, np.uint8).reshape(-1, records).T.tobytes()
