from typing import Any

import numpy as np

START: np.dtype[Any]
