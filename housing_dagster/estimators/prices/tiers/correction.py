"""Price tiers with a bootstrap bias correction (McManus)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from housing_dagster.estimators.base import Booleans, Floats, Integers
from housing_dagster.estimators.prices.tiers import bootstrap as tier_bootstrap
from housing_dagster.estimators.prices.tiers import membership
from housing_dagster.estimators.prices.tiers.bootstrap import Market, Sample
from housing_dagster.estimators.prices.tiers.equality import equality_tests
from housing_dagster.estimators.prices.tiers.errors import Bootstrap, walk_error
from housing_dagster.estimators.prices.tiers.fit import (
    TierFit,
    TooThin,
    common_base,
    require_pairs,
)
from housing_dagster.estimators.prices.tiers.sorting import Rule, Sorting, sorting_for, split
from housing_dagster.estimators.sales import period_graph
from housing_dagster.estimators.sales.pairs import Pairs

MIN_SHARE_OF_REPLICATIONS = 0.9
REPLICATIONS_PER_ITERATION = 48
MONTHS_PER_KNOT = 24


@dataclass(frozen=True)
class _RawTiers:
    """The tiers as the pairs' own prices sort them. Log indexes are zero at `base`."""

    sorting: Sorting
    value: Floats
    cut_offs: Floats
    tier: Integers
    pairs_by_period: Integers
    base: int
    pooled: Floats
    log_index: Floats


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
    lasting_share: float = 1.0,
    lasting_share_error: float = 0.0,
) -> TierFit:
    """Estimate an index per tier and remove the bias that sorting on noisy prices puts in it.

    `trimmed` pairs, whose log growth is outside `growth_limits`, inform only the bootstrap. The
    bias that homes' own drift causes is scaled by the share of it that lasts; the paper's is 1.
    """
    sample = _sample(pairs, trimmed, growth_limits)
    raw = _raw_tiers(sample.kept, count, rule)
    base = raw.base
    market = tier_bootstrap.fit_market(sample, bootstrap)
    design = tier_bootstrap.design_of(sample, raw.sorting, raw.value, count, base)
    keys = rng.integers(2**64, size=replications, dtype=np.uint64)

    def replicate(
        market: Market, number: int, report: Callable[[int], None] = lambda _: None
    ) -> tuple[Floats, Floats]:
        """Return each replication's gaps between the tiers and the pooled index, and that index."""
        draws = tier_bootstrap.draws_of(sample, raw.sorting, market)
        drawn = tier_bootstrap.replicate(design, draws, keys[:number], threads, report)
        return drawn[:, :count] - drawn[:, count:], drawn[:, count:].copy()

    gaps, drawn_pooled = replicate(market, replications, progress)
    has_base, usable = _supported(raw, gaps)
    null_bias = np.where(usable, _mean(gaps[has_base]), np.nan)
    corrected = raw.log_index - null_bias

    # The bias rests on the random walk's share of the variance, which is itself an estimate.
    drift_bias, bias_error = _drift_bias(sample, raw, market)
    if raw.sorting.noise_weight == 0:
        # Noise at a sale then causes no bias, so the bootstrap has measured the drift's exactly.
        drift_bias = null_bias
    deviations, gaps = gaps[has_base], gaps[:REPLICATIONS_PER_ITERATION].copy()
    deviations += (drawn_pooled - drawn_pooled.mean(axis=0))[has_base]
    deviations += rng.standard_normal((len(deviations), 1, 1)) * bias_error - null_bias
    if lasting_share_error:
        deviations += rng.normal(0, lasting_share_error, (len(deviations), 1, 1)) * drift_bias
    tests = equality_tests(corrected + (1 - lasting_share) * drift_bias, deviations, base)

    def shown_by(tiered: Market) -> Floats:
        # The same random numbers as without tiers, so few replications show the difference.
        tiered_gaps, _ = replicate(tiered, len(gaps))
        return _mean(tiered_gaps - gaps)

    if iterations:
        smooth = _smoother(sample.kept, raw.pairs_by_period.min(axis=0) * usable.all(axis=0), base)
        corrected, gain = _restore_hidden_gaps(
            sample, raw, market, corrected, smooth, shown_by, iterations
        )
        deviations += gain @ np.nan_to_num(deviations) @ smooth.T
        drift_bias = drift_bias + gain @ np.nan_to_num(drift_bias) @ smooth.T
    if len(sample.kept) < len(sample.pairs):
        flattening = _flattening(sample, market, drawn_pooled.mean(axis=0)[0], base)
        deviations += rng.standard_normal((len(deviations), 1, 1)) * flattening
    return TierFit(
        pooled=raw.pooled,
        raw_log_index=raw.log_index,
        log_index=corrected + (1 - lasting_share) * drift_bias,
        null_bias=null_bias,
        deviations=deviations,
        pairs=raw.pairs_by_period,
        cut_offs=raw.cut_offs,
        base=base,
        fat_tailed=market.errors.fat_tailed,
        tests=tests,
        lasting_share=lasting_share,
        drift_correction=drift_bias,
    )


def _raw_tiers(kept: Pairs, count: int, rule: Rule) -> _RawTiers:
    require_pairs(len(kept), count)
    sorting = sorting_for(kept, rule)
    first = period_graph.first_well_observed(kept.per_period())
    pooled = period_graph.least_squares(kept, first, kept.log_growth)
    value = sorting.total(sorting.parts(kept, pooled))
    cut_offs, tier = split(value, count)
    members = [kept.subset(tier == each) for each in range(count)]
    pairs_by_period = np.array([each.per_period() for each in members])
    base = common_base(pairs_by_period)
    return _RawTiers(
        sorting=sorting,
        value=value + pooled[base],
        cut_offs=cut_offs + pooled[base],
        tier=tier,
        pairs_by_period=pairs_by_period,
        base=base,
        pooled=pooled - pooled[base],
        log_index=np.array([_tier_index(each, base) for each in members]),
    )


def _supported(raw: _RawTiers, gaps: Floats) -> tuple[Booleans, Booleans]:
    """Mark the replications that have the base, and the tiers' periods that most of them have."""
    has_base = ~np.asarray(np.isnan(gaps[:, :, raw.base]).any(axis=1))
    if has_base.mean() < MIN_SHARE_OF_REPLICATIONS:
        raise TooThin("the tiers are too thin to share a base period")
    found = (~np.isnan(gaps[has_base])).sum(axis=0)
    return has_base, ~np.isnan(raw.log_index) & (found >= MIN_SHARE_OF_REPLICATIONS * len(gaps))


def _restore_hidden_gaps(
    sample: Sample,
    raw: _RawTiers,
    market: Market,
    unbiased: Floats,
    smooth: Floats,
    shown_by: Callable[[Market], Floats],
    iterations: int,
) -> tuple[Floats, Floats]:
    """Add back what homes in the wrong tier hide. Also return how far that magnifies errors."""
    signal = membership.signal_of(sample, raw.sorting, market, raw.pooled)
    corrected = unbiased
    for _ in range(iterations):
        true_gaps = _about_their_mean(np.nan_to_num(corrected) @ smooth.T)
        chance = membership.chances(sample, signal, true_gaps)
        growth = np.sum(chance * [sample.pairs.change(each) for each in true_gaps], axis=0)
        shown = shown_by(tier_bootstrap.with_tiers(sample, market, growth))
        corrected = unbiased + _about_their_mean(true_gaps - np.nan_to_num(shown) @ smooth.T)
    lost = np.eye(len(unbiased)) - membership.response(sample, market, chance, raw.tier)
    powers = [np.linalg.matrix_power(lost, power) for power in range(1, iterations + 1)]
    return corrected, np.sum(powers, axis=0)


def _sample(pairs: Pairs, trimmed: Booleans, limits: tuple[Floats, Floats]) -> Sample:
    linked = period_graph.largest_component(pairs.subset(~trimmed))
    rows = np.flatnonzero(linked[pairs.first] & linked[pairs.second])
    # Pairs of one holding time draw from one stretch of memory. The trimmed ones come last.
    rows = rows[np.argsort(pairs.months_held[rows].astype(np.uint16), kind="stable")]
    rows = np.concatenate([rows[~trimmed[rows]], rows[trimmed[rows]]])
    kept = pairs.subset(rows[~trimmed[rows]])
    base = period_graph.first_well_observed(kept.per_period())
    return Sample(pairs.subset(rows), kept, kept.previous(), base, limits[0][rows], limits[1][rows])


def _tier_index(pairs: Pairs, base: int) -> Floats:
    linked = pairs.subset(period_graph.component_of(pairs, base)[pairs.first])
    return period_graph.least_squares(linked, base, linked.log_growth)


def _drift_bias(sample: Sample, raw: _RawTiers, market: Market) -> tuple[Floats, Floats]:
    """Return the bias in each tier that the walk causes, and that bias's standard error.

    To first order a tier's mean error is the covariance of value and error, times the density of
    values at its lower cut-off less that at its upper, over its share of pairs.
    """
    kept, count = sample.kept, len(raw.cut_offs) + 1
    sorting, value = raw.sorting, raw.value
    months, error = sample.pairs.months_held, market.error
    loading = np.zeros(len(error))
    loading[: len(kept)] = (sorting.walk_weight - sorting.noise_weight) * error[: len(kept)]
    walk_variance = market.errors.variances(kept.months_held)[1]
    total_error = min(
        walk_error(market.errors, months, error, loading), abs(float(loading @ error))
    )
    width = value.std() / 4
    density = [np.mean(np.abs(value - cut) < width) / (2 * width) for cut in raw.cut_offs]
    per_covariance = -count * np.diff(np.r_[0, density, 0])
    path = period_graph.least_squares(kept, raw.base, walk_variance / walk_variance.sum())
    total = loading @ market.errors.expected_walk(months, error)
    return np.outer(per_covariance, total * path), np.outer(per_covariance, total_error * path)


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
