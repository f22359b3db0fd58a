"""Price tiers with a bootstrap bias correction, and the test for tiers (McManus)."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy import stats

from housing_dagster.estimators import period_graph
from housing_dagster.estimators.base import Floats, Integers, NotEstimable
from housing_dagster.estimators.no_tier_model import fit_no_tier_model
from housing_dagster.estimators.pairs import Pairs
from housing_dagster.estimators.repeat_sales import linked_sample

MIN_PAIRS_PER_TIER = 30
MIN_SHARE_OF_REPLICATIONS = 0.9


@dataclass(frozen=True)
class TierTest:
    """A test that tiers share one index. `status` says why a statistic is missing."""

    hypothesis: str
    df: int
    statistic: float = np.nan
    p_value: float = np.nan
    status: str = "ok"


@dataclass(frozen=True)
class TierFit:
    """Arrays by tier, lowest first, and period. NaN marks what could not be estimated."""

    raw_log_index: Floats
    log_index: Floats
    std_error: Floats
    pairs: Integers
    base: int
    tests: tuple[TierTest, ...]


def fit_tiers(
    pairs: Pairs,
    rng: np.random.Generator,
    count: int = 3,
    replications: int = 2000,
    growth_limits: tuple[Floats, Floats] | None = None,
    progress: Callable[[int], None] = lambda _: None,
) -> TierFit:
    """Estimate an index per tier and remove the bias that sorting on noisy prices puts in it.

    `growth_limits` are the lowest and highest log growth at which each pair would have survived the
    sample's trim.
    """
    in_sample = period_graph.largest_component(pairs)[pairs.first]
    pairs, pooled_base = linked_sample(pairs)
    if len(pairs) < count * MIN_PAIRS_PER_TIER:
        raise NotEstimable(f"{len(pairs)} pairs; {count} tiers need {count * MIN_PAIRS_PER_TIER}")
    lower, upper = growth_limits or (np.full(len(in_sample), sign * np.inf) for sign in (-1, 1))

    sort = _sorter(pairs, pooled_base, count)
    pooled, tier = sort(pairs.log_growth, (pairs.log_first_price + pairs.log_second_price) / 2)
    tier_pairs = np.array([pairs.subset(tier == each).per_period() for each in range(count)])
    base = _common_base(tier_pairs)
    raw = _tier_indexes(pairs, pairs.log_growth, tier, count, base)

    model = fit_no_tier_model(pairs, pooled, pooled_base, (lower[in_sample], upper[in_sample]))
    drawn = np.empty((replications, *raw.shape))
    drawn_pooled = np.zeros(len(pooled))
    for row, (growth, mean_price) in enumerate(islice(model.draws(pairs, rng), replications)):
        index, tier = sort(growth, mean_price)
        drawn[row] = _tier_indexes(pairs, growth, tier, count, base)
        drawn_pooled += (index - index[base]) / replications
        progress(row + 1)

    drawn = drawn[~np.isnan(drawn[:, :, base]).any(axis=1)]
    needed = MIN_SHARE_OF_REPLICATIONS * replications
    if len(drawn) < needed:
        raise NotEstimable("the tiers are too thin to share a base period: try a coarser frequency")
    usable = ~np.isnan(raw) & ((~np.isnan(drawn)).sum(axis=0) >= needed)

    bias, std_error = np.full_like(raw, np.nan), np.full_like(raw, np.nan)
    bias[usable] = np.nanmean((drawn - drawn_pooled)[:, usable], axis=0)
    # The bias is proportional to the random walk's share, which is itself an estimate.
    drawn += min(model.walk_share_error, 1) * rng.standard_normal((len(drawn), 1, 1)) * bias
    std_error[usable] = np.nanstd(drawn[:, usable], axis=0, ddof=1)
    return TierFit(raw, raw - bias, std_error, tier_pairs, base, _tests(raw - bias, drawn, base))


def _sorter(
    pairs: Pairs, base: int, count: int
) -> Callable[[Floats, Floats], tuple[Floats, Integers]]:
    """Return a function from growth and mean log price to the pooled index and each pair's tier."""
    free = pairs.per_period() > 0
    free[base] = False
    inverse = np.linalg.inv(period_graph.laplacian(pairs)[free][:, free])
    ranks = len(pairs) * np.arange(1, count) // count

    def sort(growth: Floats, mean_price: Floats) -> tuple[Floats, Integers]:
        index = np.full(len(free), np.nan)
        index[base] = 0.0
        index[free] = inverse @ period_graph.moment(pairs, growth)[free]
        value = mean_price - (index[pairs.first] + index[pairs.second]) / 2
        tier = np.zeros(len(pairs), dtype=np.intp)
        for cut_off in np.sort(value)[ranks]:
            tier += value >= cut_off
        return index, tier

    return sort


def _common_base(tier_pairs: Integers) -> int:
    in_thinnest_tier = tier_pairs.min(axis=0)
    # With fewer, replications would often leave a tier without a sale in the base period.
    in_thinnest_tier[in_thinnest_tier < 3] = 0
    if not in_thinnest_tier.any():
        raise NotEstimable("no period has 3 pairs in every tier: try a coarser frequency")
    return period_graph.first_well_observed(in_thinnest_tier)


def _tier_indexes(pairs: Pairs, growth: Floats, tier: Integers, count: int, base: int) -> Floats:
    size = len(pairs.periods)
    first, second = tier * size + pairs.first, tier * size + pairs.second
    links = np.bincount(first * size + pairs.second, minlength=count * size * size)
    moments = period_graph.signed_sums(first, second, growth, count * size)
    systems = zip(links.reshape(count, size, size), moments.reshape(count, size), strict=True)
    return np.array(
        [
            period_graph.solve_from_base(period_graph.laplacian_of_links(own), right_side, base)
            for own, right_side in systems
        ]
    )


def _tests(corrected: Floats, drawn: Floats, base: int) -> tuple[TierTest, ...]:
    """Test all tiers jointly and each against the next, on periods that no replication lost."""
    complete = np.isnan(drawn).sum(axis=(0, 1)) == 0
    complete[base] = False
    gaps = np.diff(corrected[:, complete], axis=0)
    drawn_gaps = np.diff(drawn[:, :, complete], axis=1)
    joint = _hotelling("all", gaps.ravel(), drawn_gaps.reshape(len(drawn), -1))
    return joint, *(
        _hotelling(f"{low + 1}={low + 2}", gap, drawn_gaps[:, low]) for low, gap in enumerate(gaps)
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
    statistic = float(gaps @ np.linalg.solve(covariance, gaps))
    to_f = replications * (replications - df) / (df * (replications**2 - 1))
    p_value = float(stats.f.sf(statistic * to_f, df, replications - df))
    return TierTest(hypothesis, df, statistic, p_value)
