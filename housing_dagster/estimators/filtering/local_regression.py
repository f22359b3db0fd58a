"""Kernel regression over a map, with a Gaussian kernel. Coordinates are rows of x and y."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from housing_dagster.estimators.base import Floats, Integers, NotEstimable, cores

EARTH_KM = 6371.0
WEIGHTS_AT_A_TIME = 200_000
POINTS_PER_TASK = 25
TEST_GRID, TEST_DRAWS = 30, 1999


@dataclass(frozen=True)
class Homes:
    """Observations summed by home. A home's errors need not be independent of each other."""

    places: Floats
    counts: Floats
    totals: Floats

    @classmethod
    def of(cls, places: Floats, values: Floats, home: Integers) -> "Homes":
        """`home` holds codes from 0 with no gap. A home lies at the mean of its places."""
        counts = np.bincount(home).astype(float)
        means = np.array([np.bincount(home, axis) / counts for axis in places])
        return cls(means, counts, np.asarray(np.bincount(home, values), dtype=float))

    @property
    def residuals(self) -> Floats:
        """About the mean. Homes' own noise dwarfs the surface, so this overstates little."""
        return np.asarray(self.totals - self.counts * self.totals.sum() / self.counts.sum())


def kilometres(latitude: Floats, longitude: Floats, centre: tuple[float, float]) -> Floats:
    """Return the distances east and north of a centre, on the plane that touches it."""
    east = (longitude - centre[1]) * np.cos(np.radians(centre[0]))
    return np.asarray(EARTH_KM * np.radians([east, latitude - centre[0]]))


def local_linear(homes: Homes, at: Floats, bandwidths: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the fit at each place, its standard error, and the kernel-weighted count of data.

    The fit is NaN where the homes nearby lie on one line.
    """
    # Numba takes a moment to load, which a run with no map need not wait for.
    from housing_dagster.estimators.filtering.local_kernel import kernel_sums

    order = np.argsort(homes.places[0])
    data = np.array([*homes.places, homes.counts, homes.totals, homes.residuals**2])[:, order]
    data, sums = np.ascontiguousarray(data), np.empty((len(bandwidths), 15))
    points = np.ascontiguousarray(np.c_[at.T, bandwidths], dtype=float)
    with ThreadPoolExecutor(cores()) as pool:
        tasks = [slice(n, n + POINTS_PER_TASK) for n in range(0, len(points), POINTS_PER_TASK)]
        list(pool.map(lambda own: kernel_sums(data, points[own], sums[own]), tasks))

    square, nearby = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]]), sums[:, 0]
    gram = sums[:, square]
    solvable = np.linalg.eigvalsh(gram)[:, 0] > 1e-8 * nearby
    leverage = np.full((len(points), 3), np.nan)
    leverage[solvable] = np.linalg.inv(gram[solvable])[:, 0]
    variance = np.einsum("pi,pij,pj->p", leverage, sums[:, 9 + square], leverage)
    return np.sum(leverage * sums[:, 6:9], axis=1), np.sqrt(np.abs(variance)), nearby


def local_constant(
    places: Floats, values: Floats, weights: Floats, grid: Floats, bandwidth: float
) -> tuple[Floats, Floats]:
    """Return weighted local means at grid[i], grid[j], and the kernel-weighted count at each."""
    sums = np.zeros((3, len(grid), len(grid)))
    for start in range(0, len(values), WEIGHTS_AT_A_TIME):
        own = slice(start, start + WEIGHTS_AT_A_TIME)
        across, up = (
            np.exp(-(((np.c_[grid] - axis[own]) / bandwidth) ** 2) / 2) for axis in places
        )
        sums += [(across * each) @ up.T for each in (weights[own] * values[own], weights[own], 1)]
    return sums[0] / np.where(sums[1] > 0, sums[1], np.nan), sums[2]


def variation_test(homes: Homes, bandwidth: float, rng: np.random.Generator) -> tuple[float, float]:
    """Test that the mean is the same everywhere, after Hsiao, Li and Racine (2007).

    The statistic asks whether nearby residuals agree. Homes are pooled on a grid, and the p-value
    comes from a wild bootstrap.
    """
    edges = np.quantile(homes.places, np.linspace(0, 1, TEST_GRID + 1)[1:-1], axis=1).T
    column, row = (np.searchsorted(*each) for each in zip(edges, homes.places, strict=True))
    cell = np.unique(column * TEST_GRID + row, return_inverse=True)[1]
    counts, residuals = np.bincount(cell, homes.counts), homes.residuals
    if len(counts) < 3 or not residuals.any():
        raise NotEstimable("the homes lie in fewer than three places, or their rates do not vary")
    x, y = (np.bincount(cell, axis * homes.counts) / counts for axis in homes.places)
    kernel = np.exp(-((np.c_[x] - x) ** 2 + (np.c_[y] - y) ** 2) / (2 * bandwidth**2))
    drawn = rng.standard_normal((TEST_DRAWS, len(x))) * np.sqrt(np.bincount(cell, residuals**2))
    drawn -= np.outer(drawn.sum(axis=1), counts / counts.sum())
    sums = np.vstack([np.bincount(cell, residuals), drawn])
    observed, *others = np.sum((sums @ kernel) * sums, axis=1)
    p_value = (1 + np.sum(others >= observed)) / (1 + TEST_DRAWS)
    return float((observed - np.mean(others)) / np.std(others)), float(p_value)
