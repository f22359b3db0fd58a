"""Price tiers with a bootstrap bias correction (McManus)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from housing_dagster.estimators import period_graph, tier_bootstrap, tier_membership
from housing_dagster.estimators.base import Booleans, Floats, Integers
from housing_dagster.estimators.pairs import Pairs
from housing_dagster.estimators.tier_bootstrap import Market, Sample
from housing_dagster.estimators.tier_errors import Bootstrap, walk_error
from housing_dagster.estimators.tier_fit import (
    MIN_PAIRS_IN_BASE,
    MIN_PAIRS_PER_TIER,
    TierFit,
    TooThin,
    common_base,
    require_pairs,
)
from housing_dagster.estimators.tier_sorting import Rule, Sorting, sorting_for, split
from housing_dagster.estimators.tier_tests import equality_tests

__all__ = ["MIN_PAIRS_IN_BASE", "MIN_PAIRS_PER_TIER", "TierFit", "TooThin", "fit_tiers"]

MIN_SHARE_OF_REPLICATIONS = 0.9
REPLICATIONS_PER_ITERATION = 48
MONTHS_PER_KNOT = 24


def fit_tiers(
    pairs: Pairs,
    trimmed: Booleans,
    growth_limits: tuple[Floats, Floats],
    rng: np.random.Generator,
    *,
    count: int,
    replications: int,
    rule: Rule,
    bootstrap: Bootstrap,
    iterations: int,
    threads: int,
    progress: Callable[[int], None],
) -> TierFit:
    """Estimate an index per tier and remove the bias that sorting on noisy prices puts in it.

    `trimmed` pairs, whose log growth is outside `growth_limits`, inform only the bootstrap.
    """
    sample = _sample(pairs, trimmed, growth_limits)
    kept = sample.kept
    require_pairs(len(kept), count)
    sorting = sorting_for(kept, rule)
    pooled = period_graph.least_squares(kept, sample.base, kept.log_growth)
    value = sorting.total(sorting.parts(kept, pooled))
    cut_offs, tier = split(value, count)
    members = [kept.subset(tier == each) for each in range(count)]
    tier_pairs = np.array([each.per_period() for each in members])
    base = common_base(tier_pairs)
    raw = np.array([_tier_index(each, base) for each in members])
    pooled, cut_offs, value = pooled - pooled[base], cut_offs + pooled[base], value + pooled[base]

    market = tier_bootstrap.fit_market(sample, bootstrap)
    design = tier_bootstrap.design_of(sample, sorting, value, count, base)
    keys = rng.integers(2**64, size=replications, dtype=np.uint64)

    def gaps_in(
        market: Market, number: int, report: Callable[[int], None]
    ) -> tuple[Floats, Floats]:
        draws = tier_bootstrap.draws_of(sample, sorting, market)
        drawn = tier_bootstrap.replicate(design, draws, keys[:number], threads, report)
        return drawn[:, :count] - drawn[:, count:], drawn[:, count:].copy()

    gaps, drawn_pooled = gaps_in(market, replications, progress)
    has_base = ~np.isnan(gaps[:, :, base]).any(axis=1)
    if has_base.mean() < MIN_SHARE_OF_REPLICATIONS:
        raise TooThin("the tiers are too thin to share a base period")
    found = (~np.isnan(gaps[has_base])).sum(axis=0)
    usable = ~np.isnan(raw) & (found >= MIN_SHARE_OF_REPLICATIONS * replications)
    null_bias = np.where(usable, _mean(gaps[has_base]), np.nan)

    # The bias rests on the random walk's share of the variance, which is itself an estimate.
    bias_error = _bias_error(sample, sorting, market, value, cut_offs, base)
    deviations, gaps = gaps[has_base], gaps[:REPLICATIONS_PER_ITERATION].copy()
    deviations += (drawn_pooled - drawn_pooled.mean(axis=0))[has_base]
    deviations += rng.standard_normal((len(deviations), 1, 1)) * bias_error - null_bias
    tests = equality_tests(raw - null_bias, deviations, base)

    corrected = raw - null_bias
    if iterations:
        signal = tier_membership.signal_of(sample, sorting, market, pooled)
        smooth = _smoother(kept, tier_pairs.min(axis=0) * usable.all(axis=0), base)
        for _ in range(iterations):
            true_gaps = _about_their_mean(np.nan_to_num(corrected) @ smooth.T)
            chance = tier_membership.chances(sample, signal, true_gaps)
            growth = np.sum(chance * [sample.pairs.change(each) for each in true_gaps], axis=0)
            tiered = tier_bootstrap.with_tiers(sample, market, growth)
            # The same random numbers as without tiers, so few replications show the difference.
            shown = _mean(gaps_in(tiered, len(gaps), lambda _: None)[0] - gaps)
            hidden = _about_their_mean(true_gaps - np.nan_to_num(shown) @ smooth.T)
            corrected = raw - null_bias + hidden
        lost = np.eye(count) - tier_membership.response(sample, market, chance, tier)
        gain = sum(map(partial(np.linalg.matrix_power, lost), range(1, iterations + 1)))
        deviations += gain @ np.nan_to_num(deviations) @ smooth.T
    if len(kept) < len(sample.pairs):
        flattening = _flattening(sample, market, drawn_pooled.mean(axis=0)[0], base)
        deviations += rng.standard_normal((len(deviations), 1, 1)) * flattening
    fat_tailed = market.errors.fat_tailed
    return TierFit(
        pooled, raw, corrected, null_bias, deviations, tier_pairs, cut_offs, base, fat_tailed, tests
    )


def _sample(pairs: Pairs, trimmed: Booleans, limits: tuple[Floats, Floats]) -> Sample:
    linked = period_graph.largest_component(pairs.subset(~trimmed))
    rows = np.flatnonzero(linked[pairs.first] & linked[pairs.second])
    # Pairs of one holding time draw from one stretch of memory.
    order = (trimmed[rows] * (pairs.months_held.max() + 1) + pairs.months_held[rows]).astype(
        np.uint16
    )
    rows = rows[np.argsort(order, kind="stable")]
    kept = pairs.subset(rows[~trimmed[rows]])
    base = period_graph.first_well_observed(kept.per_period())
    return Sample(pairs.subset(rows), kept, kept.previous(), base, limits[0][rows], limits[1][rows])


def _tier_index(pairs: Pairs, base: int) -> Floats:
    linked = pairs.subset(period_graph.component_of(pairs, base)[pairs.first])
    return period_graph.least_squares(linked, base, linked.log_growth)


def _bias_error(
    sample: Sample,
    sorting: Sorting,
    market: Market,
    value: Floats,
    cut_offs: Floats,
    base: int,
) -> Floats:
    """Return how far one standard error in the walk's share moves each tier's bias.

    To first order a tier's mean error is the covariance of value and error, times the density of
    values at its lower cut-off less that at its upper, over its share of pairs.
    """
    kept, count = sample.kept, len(cut_offs) + 1
    months, error = sample.pairs.months_held, market.error
    loading = np.zeros(len(error))
    loading[: len(kept)] = (sorting.walk_weight - sorting.noise_weight) * error[: len(kept)]
    walk_variance = market.errors.variances(kept.months_held)[1]
    total_error = min(
        walk_error(market.errors, months, error, loading), abs(float(loading @ error))
    )
    width = value.std() / 4
    density = [np.mean(np.abs(value - cut) < width) / (2 * width) for cut in cut_offs]
    per_covariance = -count * np.diff(np.r_[0, density, 0])
    path = period_graph.least_squares(kept, base, total_error * walk_variance / walk_variance.sum())
    return np.asarray(np.outer(per_covariance, path))


def _flattening(sample: Sample, market: Market, drawn_pooled: Floats, base: int) -> Floats:
    """Return how far the trim bends the pooled index. Tiers keep the bend; their bands cover it.

    Its trend is left out: on real data that is the outliers which the trim is meant to remove.
    """
    kept = sample.kept
    bend = drawn_pooled - period_graph.least_squares(kept, base, market.mean_growth[: len(kept)])
    known, periods = ~np.isnan(bend), np.arange(len(bend)) - base
    slope = np.polyfit(periods[known], bend[known], 1, w=np.sqrt(kept.per_period()[known]))[0]
    return np.asarray(bend - slope * periods)


def _mean(drawn: Floats) -> Floats:
    """Average over the replications that have each value; NaN where none does."""
    found = (~np.isnan(drawn)).sum(axis=0)
    return np.asarray(np.nansum(drawn, axis=0) / np.where(found, found, np.nan))


def _about_their_mean(by_tier: Floats) -> Floats:
    return np.asarray(by_tier - by_tier.mean(axis=0))


def _smoother(pairs: Pairs, counts: Integers, base: int) -> Floats:
    """Return the matrix that fits a broken line to a path by period, with zero at the base.

    Iterating on the paths themselves would blow up each period's sampling noise.
    """
    months = pairs.periods.to_period("M").asi8
    known = months[counts > 0]
    pieces = max(1, min((known[-1] - known[0]) // MONTHS_PER_KNOT, len(known) // 3))
    knots = np.unique(np.quantile(known, np.linspace(0, 1, pieces + 1)))
    basis = np.column_stack([np.interp(months, knots, row) for row in np.eye(len(knots))])
    fitted = basis @ np.linalg.pinv(basis * np.c_[np.sqrt(counts)]) * np.sqrt(counts)
    return np.asarray(fitted - fitted[base])
