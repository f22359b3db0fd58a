"""Test the tier correction's assumption: that a home's own price shocks never fade.

If they last, prices are more spread at a pair's second sale than at its first, by as much as the
pair's error grows with its hold. That error's variance also grows in a straight line, and does not
level off. Cheap homes that gain on dear ones narrow the spread too, but leave the line straight.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.sales import screen
from housing_dagster.estimators.sales.pairs import Pairs

FADES = np.array([0, 0.01, 0.02, 0.035, 0.05, 0.07, 0.1, 0.14, 0.2, 0.3, 0.5])
"""Shares of a shock that are lost in a year."""
FADE_THAT_MATTERS = 0.05
WILD = 3.5
BINS_PER_LOG = 6


@dataclass(frozen=True)
class Spread:
    widening: float
    """Growth in the variance of log prices for each year held."""
    widening_error: float
    walk: float
    """The same, if shocks last and there are no tiers."""
    fade: float
    """The share of a shock that is most likely lost in a year."""
    errors_from_lasting: float
    errors_from_fading: float
    """How far `fade` is above nothing, and below FADE_THAT_MATTERS, in standard errors."""


def measure(pairs: Pairs) -> Spread:
    """Take every pair, whatever the index's screen or trim did with it."""
    found = screen.measure(pairs, screen.outliers(pairs, WILD))
    calm = np.abs(found.standardized) <= WILD
    pairs, deviation = pairs.subset(calm), found.deviation[calm]
    years, error = pairs.months_held / 12, pairs.log_growth - found.expected_growth[calm]
    first = pairs.log_first_price - found.log_index[pairs.first]
    first -= first.mean()
    widened, weights = (first + error) ** 2 - first**2, years / deviation**2
    widening = float(weights @ widened / (weights @ years))
    widening_error = np.linalg.norm(weights * (widened - widening * years)) / (weights @ years)

    holds = _Holds.of(pairs, error)
    misfits, walks = np.array([holds.fit(fade) for fade in FADES]).T
    # Fat tails make squared errors noisier than the normal likelihood supposes.
    squares = (error / deviation) ** 2
    misfits /= max(squares.var() / squares.mean() ** 2 / 2, 0.5)
    lasting, fading = misfits[FADES < FADE_THAT_MATTERS], misfits[FADES >= FADE_THAT_MATTERS]
    return Spread(
        widening,
        float(widening_error),
        walk=float(walks[0]),
        fade=float(FADES[misfits.argmin()]),
        errors_from_lasting=float(np.sqrt(misfits[0] - misfits.min())),
        errors_from_fading=float(np.sqrt(max(fading.min() - lasting.min(), 0))),
    )


@dataclass(frozen=True)
class _Holds:
    """Means over pairs of nearly equal hold, whose homes' previous holds are nearly equal too.

    Fading also shows between consecutive pairs: the second gives back some of the first's gain.
    """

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

    def fit(self, fade: float) -> tuple[float, float]:
        """Return twice the negative log likelihood, and the variance of the shocks of a year."""
        walked, walked_before = (
            -np.expm1(-fade * years) / fade if fade else years
            for years in (self.years, self.years_before)
        )

        def misfit_and_walk(walk_share: float) -> tuple[float, float]:
            noise = 1 - walk_share
            shared = -(noise + walk_share * fade * walked * walked_before) / 2
            slope = (self.years_before > 0) * shared / (noise + walk_share * walked_before)
            variance = noise + walk_share * walked - slope * shared
            missed = self.square - 2 * slope * self.product + slope**2 * self.square_before
            scale = max(np.average(missed / variance, weights=self.counts), 1e-12)
            return float(self.counts @ np.log(scale * variance)), float(scale * walk_share)

        best = scipy.optimize.minimize_scalar(
            lambda share: misfit_and_walk(share)[0], bounds=(0, 0.999)
        )
        return misfit_and_walk(best.x)
