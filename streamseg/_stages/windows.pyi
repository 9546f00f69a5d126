import numpy as np
from numpy.typing import NDArray

def running_ranks(
    values: NDArray[np.float64], size: int, ranks: tuple[int, ...]
) -> NDArray[np.float64]: ...
def variogram(values: NDArray[np.float64], lags: int, pairs: int) -> NDArray[np.float64]: ...
