"""Tests that tiers follow one index."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy

from housing_dagster.estimators.base import Floats


@dataclass(frozen=True)
class TierTest:
    """`status` says why a statistic is missing."""

    hypothesis: str
    df: int
    statistic: float = np.nan
    critical_value: float = np.nan
    p_value: float = np.nan
    status: str = "ok"


def equality_tests(corrected: Floats, drawn: Floats, base: int) -> tuple[TierTest, ...]:
    """Test all tiers jointly and each two, on the periods that no replication lost in them."""
    complete = ~np.isnan(corrected) & ~np.isnan(drawn).any(axis=0)
    complete[:, base] = False

    def test(hypothesis: str, tiers: list[int]) -> TierTest:
        periods = complete[tiers].all(axis=0)
        gaps = np.diff(corrected[tiers][:, periods], axis=0)
        drawn_gaps = np.diff(drawn[:, tiers][:, :, periods], axis=1)
        return _hotelling(hypothesis, gaps.ravel(), drawn_gaps.reshape(len(drawn), gaps.size))

    tiers = list(range(len(corrected)))
    return test("all", tiers), *(
        test(f"{a + 1}={b + 1}", [a, b]) for a, b in combinations(tiers, 2)
    )


def _hotelling(hypothesis: str, gaps: Floats, drawn_gaps: Floats) -> TierTest:
    """Return the paper's statistic, with a p-value that allows for its estimated covariance."""
    replications, df = drawn_gaps.shape
    if df == 0:
        return TierTest(hypothesis, df, status="no period is estimated in every tier")
    if replications <= df:
        reason = f"singular covariance: {df} restrictions need more than {df} replications"
        return TierTest(hypothesis, df, status=reason)
    covariance = np.atleast_2d(np.cov(drawn_gaps, rowvar=False))
    try:
        statistic = float(np.sum(np.linalg.solve(np.linalg.cholesky(covariance), gaps) ** 2))
    except np.linalg.LinAlgError:
        return TierTest(hypothesis, df, status="singular covariance: some periods never vary")
    to_f = replications * (replications - df) / (df * (replications**2 - 1))
    p_value = float(scipy.special.fdtrc(df, replications - df, statistic * to_f))
    return TierTest(hypothesis, df, statistic, float(scipy.special.chdtri(df, 0.01)), p_value)
