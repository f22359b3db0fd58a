"""Fit a market to a sample of pairs, and draw replications of it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy
from numpy.typing import NDArray

from housing_dagster.estimators.base import Floats, Integers, NotEstimable
from housing_dagster.estimators.prices.tiers import kernel
from housing_dagster.estimators.prices.tiers.errors import (
    Bootstrap,
    ErrorModel,
    fit_errors,
    refit_errors,
)
from housing_dagster.estimators.prices.tiers.sorting import Sorting, tier_ranks
from housing_dagster.estimators.sales import period_graph
from housing_dagster.estimators.sales.pairs import Pairs
from housing_dagster.estimators.sales.variance import holding_groups

TABLE_ROWS = 4096
MOST_HOLDING_GROUPS, PAIRS_PER_HOLDING_GROUP = 10, 300
PAIR_DRAWS_PER_TASK = 1_000_000
JACOBI_STEPS = 20


@dataclass(frozen=True)
class Sample:
    """`pairs` holds the `kept` pairs that tiers are estimated on, and then the trimmed ones."""

    pairs: Pairs
    kept: Pairs
    previous: Integers
    base: int
    lowest_growth: Floats
    highest_growth: Floats
    """The log growth between which each pair survives the trim."""


@dataclass(frozen=True)
class Market:
    """Each pair's expected growth and error, with the errors' distribution."""

    mean_growth: Floats
    error: Floats
    errors: ErrorModel
    weights: Floats


def fit_market(sample: Sample, bootstrap: Bootstrap) -> Market:
    """Fit one index to all pairs, and again with less weight on the noisy ones."""
    pairs, weights = sample.pairs, np.ones(len(sample.pairs))
    _, error = _mean_and_error(sample, 0.0, weights)
    first = fit_errors(pairs.months_held, error, bootstrap)
    _, chance, noise, walk = first.posterior(pairs.months_held, error)
    weights = np.sum(chance / (noise + walk), axis=0)
    # A weight that rested on a pair's own error could otherwise pin a thin period to that pair.
    weights = np.minimum(weights, 3 * np.median(weights))
    mean, error = _mean_and_error(sample, 0.0, weights)
    return Market(mean, error, refit_errors(first, pairs.months_held, error), weights)


def with_tiers(sample: Sample, market: Market, tier_growth: Floats) -> Market:
    """Refit, with `tier_growth` added to each pair's expected growth."""
    mean, error = _mean_and_error(sample, tier_growth, market.weights)
    errors = refit_errors(market.errors, sample.pairs.months_held, error)
    return Market(mean, error, errors, market.weights)


def design_of(
    sample: Sample, sorting: Sorting, value: Floats, count: int, base: int
) -> kernel.Design:
    kept, size = sample.kept, len(sample.kept.periods)
    links = kept.second * size + kept.first
    used = np.bincount(links, minlength=size * size) > 0
    cells = np.flatnonzero(used)
    free = period_graph.free_periods(kept, base)
    inverse = np.zeros((size, size))
    inverse[np.ix_(free, free)] = np.linalg.inv(period_graph.laplacian(kept)[np.ix_(free, free)])
    low, high = np.quantile(value, [0.005, 0.995])
    return kernel.Design(
        cell=_indices((np.cumsum(used) - 1)[links]),
        cell_first=_indices(cells % size),
        cell_second=_indices(cells // size),
        pooled_inverse=inverse,
        base=base,
        ranks=tier_ranks(len(kept), count).astype(np.int64),
        lowest_value=float(low - 0.1),
        highest_value=float(high + 0.1),
        first_weight=_singles(sorting.first_weight),
        second_weight=_singles(sorting.second_weight),
        group=_indices(np.array([], int) if sorting.group is None else sorting.group),
    )


def draws_of(sample: Sample, sorting: Sorting, market: Market) -> kernel.Draws:
    """Replace each kept pair's error by one that would have survived the trim.

    The part of a home's value that its error does not explain stays as it is. So both prices move:
    keeping the first fixed would put the noise of both sales into the second, and over-correct.
    """
    months, kept = sample.pairs.months_held, slice(len(sample.kept))
    variance, walk_variance = market.errors.variances(months)
    scale, walk_scale = np.sqrt(variance), walk_variance / np.sqrt(variance)
    walk = market.errors.expected_walk(months, market.error)
    limits = [
        (each - market.mean_growth) / scale
        for each in (sample.lowest_growth, sample.highest_growth)
    ]

    tables, rows = [], 0
    start, end = np.empty((2, len(months)), int)
    groups = holding_groups(months, MOST_HOLDING_GROUPS, PAIRS_PER_HOLDING_GROUP)
    for members in groups if market.errors.fat_tailed else [slice(None)]:
        table = _normal_table()
        if market.errors.fat_tailed:
            table = _residual_table((market.error / scale)[members], (walk / walk_scale)[members])
        start[members], end[members] = (
            rows + np.searchsorted(table[:, 0], z[members]) for z in limits
        )
        tables.append(table)
        rows += len(table)
    # A pair whose limits lie beyond the whole table keeps the growth that it had.
    table, drawn = np.vstack(tables), (end > start)[kept]
    # Consecutive pairs share a sale, whose noise enters them with opposite signs.
    noise = np.sqrt(1 - walk_variance / variance)[kept] * _spread(table, start, end)[kept]
    correlation = np.where(sample.previous >= 0, noise * noise[sample.previous] / 2, 0)
    scale, walk_scale = scale[kept] * drawn, walk_scale[kept] * drawn
    price = sorting.parts(sample.kept, np.zeros(len(sample.kept.periods)))
    shared = _loading_through_neighbours(sample, sorting, variance[kept], walk_variance[kept])
    explained = sorting.loaded(market.error[kept], walk[kept]) + shared * market.error[kept]
    return kernel.Draws(
        table=_singles(table),
        start=_indices(start[kept] * drawn),
        choices=_indices((end - start)[kept]),
        mean_growth=_singles(np.where(drawn, market.mean_growth[kept], sample.kept.log_growth)),
        scale=_singles(scale),
        steady_price=_singles(price - drawn * explained),
        price_per_error=_singles((sorting.noise_weight + shared) * scale),
        price_per_walk=_singles((sorting.walk_weight - sorting.noise_weight) * walk_scale),
        followers=_indices(np.flatnonzero(correlation)),
        previous=_indices(np.maximum(sample.previous, 0)),
        mirror_below=_indices((correlation * 2**32).astype(np.int64)),
    )


def replicate(
    design: kernel.Design,
    draws: kernel.Draws,
    keys: NDArray[np.uint64],
    threads: int,
    progress: Callable[[int], None] = lambda _: None,
) -> Floats:
    """Return log indexes by replication, tier and period. The pooled index is the last tier."""
    indexes = np.empty((len(keys), len(design.ranks) + 2, len(design.pooled_inverse)))
    step = min(max(PAIR_DRAWS_PER_TASK // len(design.cell), 8), 100)

    def run(start: int) -> int:
        own = slice(start, start + step)
        kernel.replicate(design, draws, keys[own], indexes[own])
        return min(start + step, len(keys))

    pool = ThreadPoolExecutor(threads)
    try:
        for done in pool.map(run, range(0, len(keys), step)):
            progress(done)
    finally:
        pool.shutdown(cancel_futures=True)
    return indexes


def _mean_and_error(
    sample: Sample, tier_growth: Floats | float, weights: Floats
) -> tuple[Floats, Floats]:
    pairs = sample.pairs
    index = period_graph.least_squares(pairs, sample.base, pairs.log_growth - tier_growth, weights)
    mean = pairs.change(index) + tier_growth
    error, spare = pairs.log_growth - mean, len(pairs) - np.sum(~np.isnan(index)) + 1
    if spare <= 2 or np.mean(error**2) < 1e-12:
        raise NotEstimable("the pairs fit the index exactly, so their noise cannot be measured")
    return mean, error * np.sqrt(len(pairs) / spare)


def _loading_through_neighbours(
    sample: Sample, sorting: Sorting, variance: Floats, walk_variance: Floats
) -> Floats:
    """Where a home's pairs share one value, regress it on their errors jointly, not one by one.

    Return what that adds to each error's coefficient.
    """
    extra = np.zeros(len(variance))
    if sorting.group is not None:
        later = np.flatnonzero(sample.previous >= 0)
        earlier, alone = sample.previous[later], sorting.walk_weight * walk_variance / variance
        for _ in range(JACOBI_STEPS):
            loading = alone + extra
            neighbours = np.bincount(earlier, loading[later], len(extra)).astype(float)
            neighbours[later] += loading[earlier]
            extra = (1 - walk_variance / variance) / 2 * neighbours
    return extra


def _spread(table: Floats, start: Integers, end: Integers) -> Floats:
    """Return the standard deviation of each pair's draws, as a share of an untrimmed error's."""
    sums = np.cumsum(np.pad([table[:, 0], table[:, 0] ** 2], ((0, 0), (1, 0))), axis=1)
    mean, square = (sums[:, end] - sums[:, start]) / np.maximum(end - start, 1)
    return np.sqrt(np.clip(square - mean**2, 0, 1))


@cache
def _normal_table() -> Floats:
    """Each row is the mean of one equally likely slice of the normal distribution."""
    density = np.exp(-(scipy.special.ndtri(np.linspace(0, 1, TABLE_ROWS + 1)) ** 2) / 2) / np.sqrt(
        2 * np.pi
    )
    means = -np.diff(density) * TABLE_ROWS
    return np.column_stack([means, means])


def _residual_table(errors: Floats, walks: Floats) -> Floats:
    order = np.argsort(errors)
    if len(order) > TABLE_ROWS:
        order = order[((np.arange(TABLE_ROWS) + 0.5) * len(order) / TABLE_ROWS).astype(int)]
    return np.column_stack([errors[order], walks[order]])


def _singles(values: Floats) -> NDArray[np.float32]:
    return np.ascontiguousarray(values, np.float32)


def _indices(values: Integers) -> NDArray[np.uint32]:
    return np.ascontiguousarray(values, np.uint32)
