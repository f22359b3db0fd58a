"""What a fit of tiers holds, and what it needs of its pairs, by whichever rule."""

from dataclasses import dataclass

from housing_dagster.estimators.base import Floats, Integers, NotEstimable
from housing_dagster.estimators.prices.tiers.equality import TierTest
from housing_dagster.estimators.sales import period_graph

MIN_PAIRS_PER_TIER = 30
MIN_PAIRS_IN_BASE = 3


class TooThin(NotEstimable):
    """The periods hold too few pairs. Longer ones might do."""


@dataclass(frozen=True)
class TierFit:
    """Arrays by tier, lowest first, and period. NaN marks what could not be estimated."""

    pooled: Floats
    raw_log_index: Floats
    log_index: Floats
    null_bias: Floats
    """The bias if there were no tiers: the paper's equation (15)."""
    deviations: Floats
    """By replication, draws of the sampling error of `log_index`."""
    pairs: Integers
    cut_offs: Floats
    """Log prices in the base period."""
    base: int
    fat_tailed: bool
    tests: tuple[TierTest, ...]
    lasting_share: float = 1.0
    """The share of homes' own drift that the correction took to last."""
    drift_correction: Floats | None = None
    """What is taken off `log_index` if all of the drift lasts, and not if none does."""


def require_pairs(pairs: int, tiers: int) -> None:
    if pairs < tiers * MIN_PAIRS_PER_TIER:
        raise NotEstimable(f"{pairs} pairs; {tiers} tiers need {tiers * MIN_PAIRS_PER_TIER}")


def common_base(tier_pairs: Integers) -> int:
    in_thinnest_tier = tier_pairs.min(axis=0)
    # With fewer, replications would often leave a tier without a sale in the base period.
    in_thinnest_tier[in_thinnest_tier < MIN_PAIRS_IN_BASE] = 0
    if not in_thinnest_tier.any():
        raise TooThin(f"no period has {MIN_PAIRS_IN_BASE} pairs in every tier")
    return period_graph.first_well_observed(in_thinnest_tier)
