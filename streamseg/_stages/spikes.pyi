import numpy as np
from numpy.typing import NDArray

FENCE: float
RADIUS: int
DUST: float

def radius(longest: int) -> int: ...
def resolution(values: NDArray[np.float64]) -> float: ...
def typical_step(
    positions: NDArray[np.int64], values: NDArray[np.float64], unit: float
) -> float: ...
def screen(
    positions: NDArray[np.int64], values: NDArray[np.float64], longest: int, typical: float
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]: ...
def bends(
    positions: NDArray[np.int64], values: NDArray[np.float64], weights: NDArray[np.float64]
) -> NDArray[np.float64]: ...
