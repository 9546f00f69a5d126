"""The choice between the vector loops and the portable ones, which give the same bits."""

import os

from cython.cimports.streamseg._core.shared.simd import WIDE_NAME, wide_available, widest_available

enabled = widest = False


def select(wanted: bool, avx512: bool = True) -> bool:
    """Use the vector loops if wanted and the processor has them; return whether it does so."""
    global enabled, widest
    enabled = wanted and wide_available()
    widest = enabled and avx512 and widest_available()
    return enabled


def in_use() -> bool:
    return enabled


def name() -> str:
    """The widest instructions in use."""
    if widest:
        return "AVX-512"
    return WIDE_NAME.decode() if enabled else "portable"


select(os.environ.get("STREAMSEG_PORTABLE", "0") in ("", "0"))
