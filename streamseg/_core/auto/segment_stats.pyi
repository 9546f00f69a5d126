from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

MOMENTS: np.dtype[Any]
NODE: np.dtype[Any]

class Piece(NamedTuple):
    position: int
    lines: int
    rows: int
    spikes: int
    moments: NDArray[Any]

def joined(first: Piece, second: Piece) -> Piece: ...
