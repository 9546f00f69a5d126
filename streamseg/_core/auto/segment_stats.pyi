from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

MOMENTS: np.dtype[Any]
NODE: np.dtype[Any]
KEPT: int
SPIKES: int

class Piece(NamedTuple):
    position: int
    time: float
    lines: NDArray[np.bool_]
    rows: int
    spikes: int
    moments: NDArray[Any]

def merged(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]: ...
def joined(first: Piece, second: Piece) -> Piece: ...
