"""How much of homes' own price drift lasts, from pairs' errors in three parts.

The parts are noise at each sale, shocks that fade (an AR(1) in its steady state), and a random
walk. Only the walk spreads prices out, so only it biases tiers that are sorted by a pair's mean.
Fading shows in two ways: an error's variance levels off with the hold, and a home's next pair gives
back some of its gain.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.sales.pairs import Pairs

FADES = np.array([0.05, 0.065, 0.08, 0.1, 0.125, 0.15, 0.2, 0.25, 0.35, 0.5])
"""Rates a year. Pairs cannot tell a slower one from a walk."""
WALK_PARTS = np.linspace(1, 0, 17)
"""The walk's part of the drift over the mean hold. The first is the fit with no fading."""
EVIDENCE_TO_SCALE = 3.0
"""In standard errors. A market that is scaled by chance seems to have tiers, so that is rare."""
BINS_PER_LOG = 3
GOLDEN_RATIO, SEARCH_STEPS = (np.sqrt(5) - 1) / 2, 15


@dataclass(frozen=True)
class Fading:
    """Candidate fits, of which the first has no fading."""

    fades: Floats
    shares: Floats
    """Each one's walk over that of the first: the share of the paper's correction that is due."""
    misfits: Floats
    """Twice the log likelihood that each gives up to the best, so squared standard errors."""
    walk: float
    """The first one's variance of a year's drift."""

    @property
    def evidence(self) -> float:
        """Against every shock lasting, in standard errors."""
        return float(np.sqrt(self.misfits[0]))

    @property
    def share(self) -> float:
        """The share of the correction to apply."""
        if self.evidence < EVIDENCE_TO_SCALE:
            return 1.0
        return float(self.shares[self.misfits.argmin()])

    @property
    def share_error(self) -> float:
        if self.share == 1:
            return 0.0
        within_two_errors = np.abs(self.shares[self.misfits <= 2**2] - self.share).max()
        return float(max(within_two_errors, 1 / len(WALK_PARTS)) / 2)


def fit_fading(pairs: Pairs, error: Floats, deviation: Floats) -> Fading:
    """Fit by maximum likelihood. `deviation` is roughly each error's standard deviation."""
    holds = _Holds.of(pairs, error)
    fades = np.r_[FADES[0], np.repeat(FADES, len(WALK_PARTS) - 1)]
    walk_parts = np.r_[1, np.tile(WALK_PARTS[1:], len(FADES))]
    misfits, walks = holds.fit(np.c_[fades], np.c_[walk_parts])
    # Fat tails make squared errors noisier than the normal likelihood supposes.
    squares = (error / deviation) ** 2
    misfits /= max(squares.var() / squares.mean() ** 2 / 2, 0.5)
    return Fading(
        fades=np.r_[0, fades[1:]],
        shares=np.minimum(walks / walks[0], 1),
        misfits=misfits - misfits.min(),
        walk=float(walks[0]),
    )


@dataclass(frozen=True)
class _Holds:
    """Means over pairs of nearly equal hold, whose homes' previous holds are nearly equal too."""

    counts: Floats
    years: Floats
    years_before: Floats
    """Zero for a pair that follows no other."""
    square: Floats
    square_before: Floats
    product: Floats

    @classmethod
    def of(cls, pairs: Pairs, error: Floats) -> "_Holds":
        previous = pairs.previous()
        months_before = np.where(previous >= 0, pairs.months_held[previous], 0)
        before = np.where(previous >= 0, error[previous], 0)
        own_bin, bin_before = (
            (BINS_PER_LOG * np.log1p(months)).astype(int)
            for months in (pairs.months_held, months_before)
        )
        group = np.unique(own_bin * (bin_before.max() + 1) + bin_before, return_inverse=True)[1]
        counts = np.bincount(group).astype(float)
        columns = (pairs.months_held / 12, months_before / 12, error**2, before**2, error * before)
        return cls(counts, *(np.bincount(group, each) / counts for each in columns))

    def fit(self, fade: Floats, walk_part: Floats) -> tuple[Floats, Floats]:
        """Return twice the negative log likelihood, and the walk's variance a year, for each row.

        Each error is taken given that of the home's previous pair.
        """
        mean_hold = np.average(self.years, weights=self.counts)
        walk, fading = walk_part / mean_hold, (1 - walk_part) / -np.expm1(-fade * mean_hold)
        faded, faded_before = -np.expm1(-fade * self.years), -np.expm1(-fade * self.years_before)
        drift = walk * self.years + fading * faded
        drift_before = walk * self.years_before + fading * faded_before
        given_back, follows = fading * faded * faded_before, self.years_before > 0

        def misfit_and_scale(drift_share: Floats) -> tuple[Floats, Floats]:
            share = drift_share[:, None]
            noise = 1 - share
            shared = -(noise + share * given_back) / 2
            slope = follows * shared / (noise + share * drift_before)
            variance = noise + share * drift - slope * shared
            missed = self.square - slope * (2 * self.product - slope * self.square_before)
            scale = np.maximum((missed / variance) @ self.counts / self.counts.sum(), 1e-12)
            return np.log(variance) @ self.counts + self.counts.sum() * np.log(scale), scale

        drift_share = _least_in_unit_range(lambda share: misfit_and_scale(share)[0], len(fade))
        misfit, scale = misfit_and_scale(drift_share)
        return misfit, scale * drift_share * walk[:, 0]


def _least_in_unit_range(objective: Callable[[Floats], Floats], size: int) -> Floats:
    """Minimize `size` functions at once, by golden sections."""
    near, far = np.zeros(size), np.ones(size)
    best = np.full(size, 1 - GOLDEN_RATIO)
    least = objective(best)
    for _ in range(SEARCH_STEPS):
        tried = near + GOLDEN_RATIO * (far - near)
        found = objective(tried)
        better = found < least
        near, far = np.where(better, best, tried), np.where(better, far, near)
        best, least = np.where(better, tried, best), np.minimum(found, least)
    return best
