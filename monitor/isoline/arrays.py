"""Names for the array types that pass between stages."""

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]
Floats = NDArray[np.float64]
Positions = NDArray[np.int64]
Codes = NDArray[np.uint8]
Flags = NDArray[np.bool_]
