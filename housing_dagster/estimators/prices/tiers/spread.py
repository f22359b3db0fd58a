"""Test the tier correction's assumption: that a home's own price shocks never fade.

If they last, prices are more spread at a pair's second sale than at its first, by as much as the
pair's error grows with its hold. That error's variance also grows in a straight line, and does not
level off. Cheap homes that gain on dear ones narrow the spread too, but leave the line straight.
"""

from dataclasses import dataclass

import numpy as np

from housing_dagster.estimators.prices.tiers.fading import Fading, fit_fading
from housing_dagster.estimators.sales import screen
from housing_dagster.estimators.sales.pairs import Pairs

WILD = 3.5
QUICK_MONTHS, FEWEST_QUICK = 24, 30


@dataclass(frozen=True)
class Spread:
    widening: float
    """Growth in the variance of log prices for each year held."""
    widening_error: float
    walk: float
    """The same, if shocks last and there are no tiers."""
    fade: float
    """The likeliest rate, a year, of the shocks that fade."""
    errors_from_lasting: float
    errors_from_fading: float
    """The evidence against every shock lasting, and against none lasting, in standard errors."""
    fading: Fading | None = None
    quick_gain: float = 0.0
    """How far quick resales beat the index, in logs. Work on homes shows most plainly in them."""
    quick_gain_error: float = np.inf


def measure(pairs: Pairs) -> Spread:
    """Take every pair, whatever the index's screen or trim did with it."""
    found = screen.measure(pairs, screen.outliers(pairs, WILD))
    quick_gain, quick_gain_error = _quick_gain(pairs, found)
    calm = np.abs(found.standardized) <= WILD
    pairs, deviation = pairs.subset(calm), found.deviation[calm]
    years, error = pairs.months_held / 12, pairs.log_growth - found.expected_growth[calm]
    first = pairs.log_first_price - found.log_index[pairs.first]
    first -= first.mean()
    widened, weights = (first + error) ** 2 - first**2, years / deviation**2
    widening = float(weights @ widened / (weights @ years))
    widening_error = np.linalg.norm(weights * (widened - widening * years)) / (weights @ years)

    fading = fit_fading(pairs, error, deviation)
    return Spread(
        widening,
        float(widening_error),
        walk=fading.walk,
        fade=float(fading.fades[fading.misfits.argmin()]),
        errors_from_lasting=fading.evidence,
        errors_from_fading=float(np.sqrt(fading.misfits[fading.shares == 0].min())),
        fading=fading,
        quick_gain=quick_gain,
        quick_gain_error=quick_gain_error,
    )


def _quick_gain(pairs: Pairs, found: screen.Screen) -> tuple[float, float]:
    quick, limit = pairs.months_held < QUICK_MONTHS, WILD * found.deviation
    gains = np.clip(pairs.log_growth - found.expected_growth, -limit, limit)[quick]
    if len(gains) < FEWEST_QUICK:
        return 0.0, np.inf
    return float(gains.mean()), float(gains.std(ddof=1) / np.sqrt(len(gains)))
