"""The local linear regression's inner loop, compiled."""

import numpy as np

from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.compiling import compiled

REACH = 7.0
"""Bandwidths beyond which a weight, under 3e-11, is left out."""


@compiled
def kernel_sums(data: Floats, points: Floats, sums: Floats) -> None:
    """Sum 1, u, v, uu, uv, vv by count; 1, u, v by total; and the six again by squared residual.

    u and v are distances from the point in bandwidths. `data` is sorted by x.
    """
    for point in range(len(points)):
        x, y, width = points[point, 0], points[point, 1], points[point, 2]
        start = np.searchsorted(data[0], x - REACH * width)
        end = np.searchsorted(data[0], x + REACH * width)
        across, up, counts = data[0, start:end], data[1, start:end], data[2, start:end]
        totals, squares, scale = data[3, start:end], data[4, start:end], 1 / width
        n = nu = nv = nuu = nuv = nvv = t = tu = tv = r = ru = rv = ruu = ruv = rvv = 0.0
        for home in range(len(across)):
            u, v = (across[home] - x) * scale, (up[home] - y) * scale
            weight = _gaussian(u * u + v * v)
            count, total = weight * counts[home], weight * totals[home]
            noise = weight * weight * squares[home]
            n, nu, nv = n + count, nu + count * u, nv + count * v
            nuu, nuv, nvv = nuu + count * u * u, nuv + count * u * v, nvv + count * v * v
            t, tu, tv = t + total, tu + total * u, tv + total * v
            r, ru, rv = r + noise, ru + noise * u, rv + noise * v
            ruu, ruv, rvv = ruu + noise * u * u, ruv + noise * u * v, rvv + noise * v * v
        for column, value in enumerate(
            (n, nu, nv, nuu, nuv, nvv, t, tu, tv, r, ru, rv, ruu, ruv, rvv)
        ):
            sums[point, column] = value


@compiled
def _gaussian(square: float) -> float:
    """exp(-square / 2) within 1e-10, as a series to the 64th power. np.exp is not vectorized."""
    z = square * (-1 / 128) if square < REACH**2 else 0.0
    root = 1 + z * (
        1
        + z * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120 + z * (1 / 720 + z * (1 / 5040))))))
    )
    for _ in range(6):
        root *= root
    return root if square < REACH**2 else 0.0
