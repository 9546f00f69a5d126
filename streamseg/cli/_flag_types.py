"""Types of flag that several groups of flags share."""

import argparse
from collections.abc import Callable


def whole(lowest: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        try:
            if lowest <= int(text) < 2**63:
                return int(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {lowest}")

    return convert


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not numbers with commas between") from None
