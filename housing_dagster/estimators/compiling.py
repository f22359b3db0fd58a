"""Compile inner loops. They release the GIL, so that plain threads can share the cores."""

from collections.abc import Callable
from typing import Any

import numba

# Not all of fastmath: results hold NaN.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # There is no folder in which to keep the compiled code.
        return numba.njit(nogil=True, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper into each of its callers. It may not allocate, and counts no references."""
    return numba.njit(forceinline=True, **_OPTIONS | {"_nrt": False})(function)
