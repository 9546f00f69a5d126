from typing import Any

import numpy as np
from numpy.typing import NDArray

def rows_by_key(column: Any) -> tuple[list[Any], NDArray[np.intp], list[int], list[int]]: ...
