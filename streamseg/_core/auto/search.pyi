from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamseg._core.auto.segment_stats import Piece

class Search:
    limit: int
    freezes_from: int
    size: int
    count: int
    comparisons: int
    exact: bool
    prompt: bool
    lead: float
    has_open_change: bool
    def __init__(
        self,
        width: int,
        signals: int,
        trend: bool,
        min_size: int,
        limit: int,
        prunes: bool = ...,
        counts: int = ...,
        first_size: int = ...,
        sizes: Sequence[int] = ...,
        cyclic: bool = ...,
    ) -> None: ...
    def feed(
        self,
        positions: NDArray[np.int64],
        times: NDArray[np.float64],
        signals: NDArray[np.float64],
        precisions: NDArray[np.float64],
        raw: NDArray[np.float64],
        weights: NDArray[np.float64],
        price: float,
        slope_price: float,
        cycles: NDArray[np.float64] = ...,
    ) -> list[tuple[int, Piece, Piece]]: ...
    def settle(self, position: int) -> list[tuple[Piece, Piece]]: ...
    def feed_piece(
        self,
        piece: Piece,
        means: NDArray[np.float64],
        precisions: NDArray[np.float64],
        price: float,
        slope_price: float,
    ) -> None: ...
    def parts(self) -> list[Piece]: ...
    def finish(self, margin: float) -> None: ...
    def pieces(self) -> list[Piece]: ...
    def live_starts(self) -> list[int]: ...
    def packed(self) -> bytes: ...
    def unpack(self, data: bytes) -> None: ...
    def export(self) -> dict[str, Any]: ...
    def restore(self, state: dict[str, Any]) -> None: ...
