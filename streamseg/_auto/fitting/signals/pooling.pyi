import numpy as np
from numpy.typing import NDArray

def pool_grades(
    responses: NDArray[np.float32],
    thresholds: NDArray[np.float32],
    gains: NDArray[np.float32],
    most: float,
    sizes: NDArray[np.int64],
) -> NDArray[np.float32]: ...
