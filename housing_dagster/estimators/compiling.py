"""Compile inner loops. They release the GIL, so that plain threads can share the cores."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    # Not all of fastmath: results hold NaN.
    options: dict[str, Any] = {"nogil": True, "fastmath": {"reassoc", "contract"}}
    options["error_model"] = "numpy"
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # There is no folder in which to keep the compiled code.
        return numba.njit(**options)(function)
