"""Which periods have as many observations as is usual, and which are thin."""

import numpy as np

from housing_dagster.estimators.base import Booleans, Integers

SHARE_OF_USUAL_COUNT = 1 / 3
STRAY_COUNT, AMPLE_COUNT = 5, 30


def usual_count(counts: Integers) -> float:
    """Return the median period's count. Periods of a few stray dates may be most, so are apart."""
    filled = np.sort(counts[counts > 0])
    of_the_median_sale = filled[np.searchsorted(np.cumsum(filled), filled.sum() / 2)]
    return float(np.median(filled[filled >= min(STRAY_COUNT, of_the_median_sale / 4)]))


def thin_periods(counts: Integers) -> Booleans:
    """A quiet month of a large market has fewer than usual, but is not thin."""
    return np.asarray(counts < min(SHARE_OF_USUAL_COUNT * usual_count(counts), AMPLE_COUNT))
