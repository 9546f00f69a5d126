"""What an engine asks a solver to solve."""

from typing import Literal, NamedTuple

Pruning = Literal["full", "border", "none"]

# Under a penalty, every so many points, a segment with MAX_UNSETTLED after it should have settled.
MAX_UNSETTLED = 1000
SETTLING_INTERVAL = 1024

# Up to this min_size, the vector solver keeps young starts as candidates, which is quicker than
# holding their points back.
MOST_YOUNG = 32


class Problem(NamedTuple):
    """Settings that the engine has checked. A family adds the cost."""

    layer_count: int  # the most segments, or 1 under a penalty
    penalty: float | None
    min_size: int
    pruning: Pruning
    max_candidates: int
    approximate: bool
