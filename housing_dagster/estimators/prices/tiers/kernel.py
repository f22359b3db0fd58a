"""The tier bootstrap's inner loop, compiled. Pairs with the same two periods share a cell."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.compiling import compiled

Singles = NDArray[np.float32]
Indices = NDArray[np.uint32]
BINS = 4096


class Design(NamedTuple):
    """What all replications share, whatever market they are drawn from."""

    cell: Indices
    cell_first: Indices
    cell_second: Indices
    pooled_inverse: Floats
    base: int
    ranks: NDArray[np.int64]
    lowest_value: float
    highest_value: float
    first_weight: Singles
    second_weight: Singles
    group: Indices
    """Empty unless a home's pairs share one value."""


class Draws(NamedTuple):
    """A pair draws one of `choices` rows of `table` from `start` on: an error, and its walk."""

    table: Singles
    start: Indices
    choices: Indices
    mean_growth: Singles
    scale: Singles
    steady_price: Singles
    price_per_error: Singles
    price_per_walk: Singles
    followers: Indices
    """The pairs whose first sale ended another."""
    previous: Indices
    mirror_below: Indices
    """Out of 2**32, how often a pair takes the opposite quantile to the one before it."""


@compiled
def replicate(design: Design, draws: Draws, keys: NDArray[np.uint64], indexes: Floats) -> None:
    """Fill indexes[r] with each tier's log index and last the pooled one, drawn with keys[r]."""
    pairs, cells = len(design.cell), len(design.cell_first)
    tiers, size = indexes.shape[1] - 1, indexes.shape[2]
    growth, value = np.empty(pairs, np.float32), np.empty(pairs, np.float32)
    rows, totals = np.empty(pairs, np.uint32), np.empty(len(design.group), np.float32)
    pooled_sums, sums = np.empty(cells), np.empty((tiers, cells, 2))
    gram, moment = np.empty((size, size)), np.empty(size)
    for replication in range(len(keys)):
        pooled = indexes[replication, tiers]
        _choose_rows(draws, keys[replication], rows)
        _draw(design, draws, rows, growth, value, pooled_sums)
        _pooled_index(design, pooled_sums, moment, pooled)
        _deflate(design, pooled, value, totals)
        _sum_by_tier(design, growth, value, rows, sums)
        for tier in range(tiers):
            _tier_index(design, sums[tier], gram, moment, indexes[replication, tier])


@compiled
def _choose_rows(draws: Draws, key: np.uint64, rows: Indices) -> None:
    start, choices, low, half = draws.start, draws.choices, np.uint64(2**32 - 1), np.uint64(32)
    for pair in range(len(rows)):
        rows[pair] = start[pair] + ((_bits(key, pair) >> half) * choices[pair] >> half)
    for pair in draws.followers:
        source, mirror = pair, np.uint64(0)
        while _bits(key, source) & low < draws.mirror_below[source]:
            source, mirror = draws.previous[source], ~mirror
        quantile = (_bits(key, source) ^ mirror) >> half
        rows[pair] = start[pair] + (quantile * choices[pair] >> half)


@compiled
def _bits(key: np.uint64, pair: int) -> np.uint64:
    """SplitMix64 of the key and the pair's number, so that no draw depends on the threads."""
    bits = key + np.uint64(pair) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@compiled
def _draw(
    design: Design, draws: Draws, rows: Indices, growth: Singles, price: Singles, sums: Floats
) -> None:
    table, cell = draws.table, design.cell
    sums[:] = 0.0
    for pair in range(len(rows)):
        error, walk = table[rows[pair], 0], table[rows[pair], 1]
        drawn = draws.mean_growth[pair] + draws.scale[pair] * error
        growth[pair] = drawn
        price[pair] = (
            draws.steady_price[pair]
            + draws.price_per_error[pair] * error
            + draws.price_per_walk[pair] * walk
        )
        sums[cell[pair]] += drawn


@compiled
def _pooled_index(design: Design, sums: Floats, moment: Floats, index: Floats) -> None:
    moment[:] = 0.0
    for cell in range(len(sums)):
        moment[design.cell_second[cell]] += sums[cell]
        moment[design.cell_first[cell]] -= sums[cell]
    for period in range(len(index)):
        index[period] = _dot(design.pooled_inverse[period], moment, len(index))


@compiled
def _deflate(design: Design, index: Floats, value: Singles, totals: Singles) -> None:
    cell, group = design.cell, design.group
    deflator = np.empty(len(design.cell_first), np.float32)
    if len(group) == 0:
        first_weight, second_weight = design.first_weight[0], design.second_weight[0]
        for each in range(len(deflator)):
            deflator[each] = (
                first_weight * index[design.cell_first[each]]
                + second_weight * index[design.cell_second[each]]
            )
        for pair in range(len(value)):
            value[pair] -= deflator[cell[pair]]
        return
    totals[:] = 0.0
    for pair in range(len(value)):
        totals[group[pair]] += (
            value[pair]
            - design.first_weight[pair] * index[design.cell_first[cell[pair]]]
            - design.second_weight[pair] * index[design.cell_second[cell[pair]]]
        )
    for pair in range(len(value)):
        value[pair] = totals[group[pair]]


@compiled
def _sum_by_tier(
    design: Design, growth: Singles, value: Singles, bins: Indices, sums: Floats
) -> None:
    """Count and sum growth by tier and cell. A histogram places all but those near a cut-off."""
    cell, ranks = design.cell, design.ranks
    lowest = np.float32(design.lowest_value)
    per_unit = np.float32(BINS / (design.highest_value - design.lowest_value))
    for pair in range(len(value)):
        position = (value[pair] - lowest) * per_unit
        bins[pair] = np.int32(min(max(position, np.float32(0)), np.float32(BINS - 1)))
    counts = np.zeros(BINS, np.uint32)
    for pair in range(len(value)):
        counts[bins[pair]] += 1

    tiers = len(ranks) + 1
    tier_of_bin, below = np.empty(BINS, np.uint32), np.empty(BINS, np.int64)
    tier, seen, undecided = 0, 0, 0
    for each in range(BINS):
        while tier < len(ranks) and ranks[tier] <= seen:
            tier += 1
        below[each], seen = seen, seen + counts[each]
        holds_cut_off = tier < len(ranks) and ranks[tier] < seen
        tier_of_bin[each] = tiers if holds_cut_off else tier
        undecided += counts[each] if holds_cut_off else 0

    sums[:] = 0.0
    near, found = np.empty(undecided, np.uint32), 0
    for pair in range(len(value)):
        own = tier_of_bin[bins[pair]]
        if own == tiers:
            near[found] = pair
            found += 1
        else:
            sums[own, cell[pair], 0] += 1.0
            sums[own, cell[pair], 1] += growth[pair]
    tier = 0
    for position in np.argsort(value[near], kind="mergesort"):
        pair = near[position]
        while tier < len(ranks) and ranks[tier] <= below[bins[pair]]:
            tier += 1
        below[bins[pair]] += 1
        sums[tier, cell[pair], 0] += 1.0
        sums[tier, cell[pair], 1] += growth[pair]


@compiled
def _tier_index(design: Design, sums: Floats, gram: Floats, moment: Floats, index: Floats) -> None:
    """Solve one tier's normal equations, held in the lower triangle. Lost periods are NaN."""
    size, base = len(index), design.base
    gram[:] = 0.0
    moment[:] = 0.0
    for cell in range(len(sums)):
        first, second = design.cell_first[cell], design.cell_second[cell]
        if first != second:
            gram[second, first] = -sums[cell, 0]
            gram[first, first] += sums[cell, 0]
            gram[second, second] += sums[cell, 0]
            moment[second] += sums[cell, 1]
            moment[first] -= sums[cell, 1]
    linked = _linked(gram, base)
    base_is_lost = gram[base, base] == 0
    for period in range(size):
        if period == base or not linked[period]:
            gram[period, :] = 0.0
            gram[:, period] = 0.0
            gram[period, period], moment[period] = 1.0, 0.0
    _solve(gram, moment)
    for period in range(size):
        index[period] = moment[period] if linked[period] and not base_is_lost else np.nan


@compiled
def _linked(gram: Floats, base: int) -> NDArray[np.bool_]:
    size = len(gram)
    linked, queue = np.zeros(size, np.bool_), np.empty(size, np.int64)
    linked[base], queue[0], done, found = True, base, 0, 1
    while done < found < size:
        period = queue[done]
        done += 1
        for other in range(size):
            if not linked[other] and gram[max(period, other), min(period, other)] != 0:
                linked[other], queue[found] = True, other
                found += 1
    return linked


@compiled
def _solve(gram: Floats, vector: Floats) -> None:
    """Solve in place by Cholesky's method. BLAS would bring its own threads."""
    size = len(vector)
    for column in range(size):
        own = gram[column]
        own[column] = np.sqrt(own[column] - _dot(own, own, column))
        inverse = 1 / own[column]
        vector[column] = (vector[column] - _dot(own, vector, column)) * inverse
        row = column + 1
        # Four rows at a time share the loads of `own`.
        while row + 4 <= size:
            a = b = c = d = 0.0
            for k in range(column):
                a += gram[row, k] * own[k]
                b += gram[row + 1, k] * own[k]
                c += gram[row + 2, k] * own[k]
                d += gram[row + 3, k] * own[k]
            gram[row, column] = (gram[row, column] - a) * inverse
            gram[row + 1, column] = (gram[row + 1, column] - b) * inverse
            gram[row + 2, column] = (gram[row + 2, column] - c) * inverse
            gram[row + 3, column] = (gram[row + 3, column] - d) * inverse
            row += 4
        for rest in range(row, size):
            gram[rest, column] = (gram[rest, column] - _dot(gram[rest], own, column)) * inverse
    for row in range(size - 1, -1, -1):
        solved = vector[row] = vector[row] / gram[row, row]
        for k in range(row):
            vector[k] -= gram[row, k] * solved


@compiled
def _dot(left: Floats, right: Floats, length: int) -> float:
    total = 0.0
    for k in range(length):
        total += left[k] * right[k]
    return total
