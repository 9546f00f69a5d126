"""What a caller may ask for: a number of segments, a rule or a penalty."""

from typing import Any, Literal, get_args

from streamseg._common.arguments import one_of, real_number, whole_number
from streamseg.errors import InvalidValueError

Rule = Literal["auto", "bic", "mbic", "mdl"]
RULE_NAMES: tuple[Rule, ...] = get_args(Rule)
MAX_PENALTY = 1e290
SEGMENTS_TO_CHOOSE_FROM = 20  # by a rule, unless max_segments is given


def checked_request(k: Any, penalty: Any, most: int) -> tuple[int | Rule | None, float]:
    """A number of segments or a rule's name; or None, and the penalty to use."""
    if penalty is not None:
        if k is not None:
            raise InvalidValueError("give k or a penalty, not both")
        return None, real_number("penalty", penalty, 0, MAX_PENALTY)
    if isinstance(k, str):
        return one_of("k, if not an integer,", k, RULE_NAMES), 0.0
    return most if k is None else whole_number("k", k, 1, most), 0.0
