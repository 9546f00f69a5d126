"""What an engine asks a solver to solve."""

from typing import Literal, NamedTuple

Pruning = Literal["full", "border", "none"]


class Problem(NamedTuple):
    """Settings that the engine has checked. A family adds the cost."""

    layer_count: int  # the most segments, or 1 under a penalty
    penalty: float | None
    min_size: int
    pruning: Pruning
    max_candidates: int
    approximate: bool
