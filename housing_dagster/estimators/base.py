"""What all estimators share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]
Booleans = NDArray[np.bool_]


class NotEstimable(ValueError):
    """The sample cannot support the estimate. The message says why."""
