"""Fit on one BLAS thread: the order of a sum, and so its last digits, depends on their number."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController


def one_thread() -> AbstractContextManager[object]:
    limiter: AbstractContextManager[object] = _pools().limit(limits=1)
    return limiter


@cache
def _pools() -> ThreadpoolController:
    """Finding the loaded libraries takes longer than a fit, so it is done once."""
    import scipy.linalg  # noqa: F401  # It brings a BLAS of its own, which must be found too.

    return ThreadpoolController()
