"""Names for the numpy arrays that pass between stages."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
Objects = NDArray[np.object_]


def read_only(values: Floats) -> Floats:
    values.flags.writeable = False
    return values
