"""Which tier a home is truly in, given a value that is measured with error.

Where tiers differ, homes sorted into the wrong one pull the estimated indexes together, and so does
the trim. The iterated correction needs both effects.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from housing_dagster.estimators.base import Floats, Integers
from housing_dagster.estimators.prices.tiers.bootstrap import Market, Sample
from housing_dagster.estimators.prices.tiers.sorting import Sorting, split


@dataclass(frozen=True)
class Signal:
    """For each pair, a measure of its home's value that is unrelated to the pair's error."""

    value: Floats
    variance: Floats
    walk_share: Floats


def signal_of(sample: Sample, sorting: Sorting, market: Market, pooled: Floats) -> Signal:
    pairs, kept = sample.pairs, slice(len(sample.kept))
    _, chance, noise, walk = market.errors.posterior(pairs.months_held, market.error)
    share = np.sum(chance * walk / (noise + walk), axis=0)
    variance = np.sum(chance * (noise + walk - walk**2 / (noise + walk)), axis=0) / 4
    prices = pairs.log_first_price + pairs.log_second_price
    value = (prices - pooled[pairs.first] - pooled[pairs.second] - share * market.error) / 2
    if sorting.group is not None:
        loaded = sorting.loaded(market.error[kept], (share * market.error)[kept])
        value[kept] = sorting.total(sorting.parts(sample.kept, pooled) - loaded)
        variance[kept] *= 2 * sorting.second_weight
    return Signal(value, variance, share)


def chances(sample: Sample, signal: Signal, gaps: Floats) -> Floats:
    """Return each pair's chance of each true tier, if tiers stand `gaps` from the pooled index.

    True values are taken to be locally normal, and split into equal tiers.
    """
    pairs, count = sample.pairs, len(gaps)
    at_first, at_second = gaps[:, pairs.first], gaps[:, pairs.second]
    values = signal.value - (at_first + at_second - signal.walk_share * (at_second - at_first)) / 2
    likeliest = values[split(signal.value, count)[1], np.arange(len(pairs))]
    centre, spread = likeliest.mean(), likeliest.var()
    reliability = max(1 - np.median(signal.variance) / spread, 0.1)
    edges = np.sqrt(reliability) * (np.r_[-np.inf, split(likeliest, count)[0], np.inf] - centre)
    deviation = np.sqrt(reliability * signal.variance)
    weights = np.empty_like(values)
    for tier, own in enumerate(values - centre):
        lower, upper = scipy.special.ndtr(
            (np.c_[edges[tier : tier + 2]] - reliability * own) / deviation
        )
        density = np.exp(-np.minimum(own**2 / (2 * spread), 50))
        weights[tier] = (upper - lower) * density + np.finfo(float).tiny
    return np.asarray(weights / weights.sum(axis=0))


def response(sample: Sample, market: Market, chance: Floats, tier: Integers) -> Floats:
    """Return how each estimated tier's index moves with each true tier's."""
    count, weight = len(chance), sample.kept.months_held
    in_tier = np.bincount(tier, weight, count)
    mixing = np.array([np.bincount(tier, own[: len(tier)] * weight, count) for own in chance]).T
    common = np.full((count, count), 1 / count)
    return np.asarray(
        common + _share_past_trim(sample, market) * (mixing / np.c_[in_tier] - common)
    )


def _share_past_trim(sample: Sample, market: Market) -> float:
    """Tilt all growth up and down, trim again, and see how much of the tilt is left."""
    months = sample.pairs.months_held.astype(float)
    tilt = 0.3 * np.median(np.abs(market.error) / months)

    def slope(by: float) -> float:
        error = market.error + by * months
        growth = market.mean_growth + error
        survivors = months * ((sample.lowest_growth <= growth) & (growth <= sample.highest_growth))
        return float(survivors @ error / (survivors @ months or 1))

    return float(np.clip((slope(tilt) - slope(-tilt)) / (2 * tilt), 0.3, 1)) if tilt else 1.0
