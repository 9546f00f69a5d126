"""The choice between the AVX2 or NEON loops and the portable ones, which give the same bits."""

import os

from cython.cimports.streamseg._core.shared.simd import WIDE_NAME, wide_available

enabled = False


def select(wanted: bool) -> bool:
    """Use the vector loops if wanted and the processor has them; return whether it does so."""
    global enabled
    enabled = wanted and wide_available()
    return enabled


def in_use() -> bool:
    return enabled


def name() -> str:
    """The instructions in use."""
    return WIDE_NAME.decode() if enabled else "portable"


select(os.environ.get("STREAMSEG_PORTABLE", "0") in ("", "0"))
