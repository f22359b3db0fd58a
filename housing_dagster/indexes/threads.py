"""Fit on one BLAS thread: the order of a sum, and so its last digits, depends on their number."""

from contextlib import AbstractContextManager

import scipy.linalg  # noqa: F401  # It brings a BLAS of its own, which must be found too.
from threadpoolctl import ThreadpoolController

# Finding the loaded libraries takes longer than a fit, so it is done once.
_POOLS = ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    limiter: AbstractContextManager[object] = _POOLS.limit(limits=1)
    return limiter
