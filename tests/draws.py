"""How often a test repeats: a few times by default, and many with STREAMSEG_LONG=1."""

import os


def draws(short, long):
    """One of two counts, or of two lists of cases. A test must hold at both."""
    return long if os.environ.get("STREAMSEG_LONG") == "1" else short
