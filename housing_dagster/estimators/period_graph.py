"""The repeat-sales normal equations, which are a graph Laplacian over periods."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from housing_dagster.estimators.base import Booleans, Floats, Integers, NotEstimable
from housing_dagster.estimators.pairs import Pairs


def laplacian(pairs: Pairs, weights: Floats | None = None) -> Floats:
    """Return X'WX for the design that has -1 at the first sale and +1 at the second."""
    size = len(pairs.periods)
    links = np.bincount(pairs.first * size + pairs.second, weights, size * size)
    return laplacian_of_links(links.reshape(size, size))


def laplacian_of_links(links: Floats | Integers) -> Floats:
    both_ways = (links + links.T).astype(float)
    return np.diag(both_ways.sum(axis=1)) - both_ways


def moment(pairs: Pairs, values: Floats) -> Floats:
    """Return X'v for the same design."""
    size = len(pairs.periods)
    return signed_sums(pairs.first, pairs.second, values, size)


def signed_sums(first: Integers, second: Integers, values: Floats, size: int) -> Floats:
    sums = np.bincount(second, values, size) - np.bincount(first, values, size)
    return np.asarray(sums, dtype=float)


def largest_component(pairs: Pairs) -> Booleans:
    """Mark the set of linked periods that holds the most pairs."""
    spanning = pairs.first != pairs.second
    if not spanning.any():
        raise NotEstimable("no pair spans two periods")
    _, component = connected_components(laplacian(pairs) != 0, directed=False)
    return component == np.bincount(component[pairs.first[spanning]]).argmax()


def first_well_observed(counts: Integers) -> int:
    """Return the first period with a tenth of the usual count.

    Every level inherits the noise of the base period, so a stray early sale must not be it.
    """
    return int(np.argmax(counts >= np.median(counts[counts > 0]) / 10))


def solve_from_base(gram: Floats, right_side: Floats, base: int) -> Floats:
    """Return the log index: zero at the base, NaN where no chain of pairs leads to the base."""
    index = np.full(len(gram), np.nan)
    free = _reachable(gram != 0, base)
    free[base] = False
    if free.any():
        index[base] = 0.0
        index[free] = np.linalg.solve(gram[free][:, free], right_side[free])
    return index


def _reachable(adjacent: Booleans, start: int) -> Booleans:
    # SciPy's graph search spends longer checking its input than a bootstrap replication takes.
    reached = adjacent[start].copy()
    while not reached.all():
        wider = reached | adjacent[reached].any(axis=0)
        if np.array_equal(wider, reached):
            break
        reached = wider
    return reached
