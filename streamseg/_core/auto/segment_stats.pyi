from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

MOMENTS: np.dtype[Any]
NODE: np.dtype[Any]
LINE: int
SCALE: int
SHIFT: int
KEPT: int
SPIKES: int

class Piece(NamedTuple):
    position: int
    time: float
    lines: NDArray[np.uint8]
    rows: int
    spikes: int
    moments: NDArray[Any]
    views: tuple[Any, ...] = ...
    gains: tuple[float, ...] = ...

def coefficient_of(form: int, squares: float, products: float) -> float: ...
def gain_of(form: int, squares: float, products: float) -> float: ...
def merged(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]: ...
def joined(first: Piece, second: Piece) -> Piece: ...
def summarised(
    times: NDArray[np.float64],
    values: NDArray[np.float64],
    precisions: NDArray[np.float64],
    raw: NDArray[np.float64],
    weights: NDArray[np.float64],
    cycles: NDArray[np.float64] = ...,
) -> Piece: ...
