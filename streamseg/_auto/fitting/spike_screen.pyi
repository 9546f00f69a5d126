import numpy as np
from numpy.typing import NDArray

FENCE: float

def radius(longest: int) -> int: ...
def typical_step(
    positions: NDArray[np.int64], values: NDArray[np.float64], unit: float
) -> float: ...
def screen(
    positions: NDArray[np.int64], values: NDArray[np.float64], longest: int, typical: float
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]: ...
