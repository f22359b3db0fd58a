"""Tiers by a value that leaves a home's own prices out, so that its luck cannot choose its tier."""

from dataclasses import dataclass

import numpy as np

from housing_dagster.estimators.base import Floats, Integers, LacksColumn, NotEstimable
from housing_dagster.estimators.prices import repeat_sales
from housing_dagster.estimators.prices.all_sales.attributes import Attributes
from housing_dagster.estimators.prices.all_sales.regression import regress
from housing_dagster.estimators.prices.all_sales.sample import SIZES, Sales
from housing_dagster.estimators.prices.tiers.equality import equality_tests
from housing_dagster.estimators.prices.tiers.fit import TierFit, common_base, require_pairs
from housing_dagster.estimators.prices.tiers.sorting import split
from housing_dagster.estimators.sales import period_graph
from housing_dagster.estimators.sales.pairs import Pairs

WEAKEST_CORRELATION = 0.4
SALES_FOR_HALF_TRUST = 3
"""A place with so few other sales is taken to be halfway between them and the market."""
SHORTEST_HOLD = 24
"""In months. Quicker resales are often flips, and most of those are of cheap homes."""
FEWEST_LONG_HOLDS = 0.25
STRAY_RESIZED_SHARE = 0.005
NEEDS = "it needs the homes' size or their place, such as square_feet or neighbourhood"


def predicted_values(sales: Sales, pairs: Pairs | None = None) -> Floats:
    """Return each pair's log value, from what was known of its home and place at its first sale.

    Whatever came later, such as an extension or a place's boom, is part of the pair's growth. The
    pairs' homes are numbered as the sales' are. With no pairs, return each home's first value.
    """
    if set(SIZES).isdisjoint(sales.numbers) and not sales.places:
        raise LacksColumn(NEEDS)
    attributes = Attributes(sales)
    attributes.add_numbers({n: each for n, each in sales.numbers.items() if n != "year_built"})
    attributes.add_categories(sales.kinds)
    attributes.add_place()
    fit = regress(attributes.design(), sales.log_price, np.ones(len(sales)))
    value = fit.levels.log_value
    if attributes.place is not None:
        of_place = fit.coefficients[-fit.design.places :][attributes.place]
        left_over = of_place - of_place.mean() + fit.scale * np.clip(fit.standardized, -3, 3)
        value = value - of_place + _earlier_mean_of_other_homes(left_over, attributes.place, sales)
    return np.asarray(value[_first_sales(sales, pairs)])


def has_only_todays_sizes(sales: Sales) -> bool:
    """Whether the prediction uses a size, and that all but never differs between a home's sales."""
    sizes = [sales.numbers[name] for name in SIZES if name in sales.numbers]
    if not sizes:
        return False
    order = np.lexsort((sales.month, sales.home))
    change = np.diff(sizes[0][order])[np.diff(sales.home[order]) == 0]
    change = change[~np.isnan(change)]
    return bool(np.count_nonzero(change) <= STRAY_RESIZED_SHARE * len(change))


def _first_sales(sales: Sales, pairs: Pairs | None) -> Integers:
    """Return the row of each pair's first sale. Failing that, of its home's next, or its last."""
    order = np.lexsort((sales.month, sales.home))
    ends = np.cumsum(np.bincount(sales.home))
    if pairs is None:
        return order[np.r_[0, ends[:-1]]]
    start, months = sales.month.min(), np.ptp(sales.month) + 1
    when = (sales.home * months + sales.month - start)[order]
    wanted = pairs.home * months + np.maximum(pairs.first_month - start, 0)
    return order[np.minimum(np.searchsorted(when, wanted), ends[pairs.home] - 1)]


def _earlier_mean_of_other_homes(values: Floats, place: Integers, sales: Sales) -> Floats:
    """The opening year has none before it, so its sales take their own year's."""
    year = sales.month // 12 - sales.month.min() // 12
    last_year = np.maximum(year - 1, period_graph.first_well_observed(np.bincount(year)))
    years = year.max() + 1

    def so_far(group: Integers) -> Floats:
        when = group * years + year
        order = np.argsort(when, kind="stable")
        running = np.pad(np.cumsum([values[order], np.ones(len(values))], axis=1), ((0, 0), (1, 0)))
        start = np.searchsorted(when[order], group * years)
        end = np.searchsorted(when[order], group * years + last_year, side="right")
        return np.asarray(running[:, end] - running[:, start])

    sums, counts = so_far(place) - so_far(sales.home * (place.max() + 1) + place)
    return np.asarray(sums / (counts + SALES_FOR_HALF_TRUST))


@dataclass(frozen=True)
class _Values:
    """Pairs' log prices in the base period, at their first and second sales."""

    first: Floats
    second: Floats

    @property
    def mean(self) -> Floats:
        return (self.first + self.second) / 2

    def stretch(self, tier: Integers, count: int) -> float:
        """Return how much further apart the true end tiers' values are than those of `tier`.

        Only the part of a price that lasts from one sale to the next counts as the home's value.
        """

        def apart(tier: Integers) -> float:
            return float(self.mean[tier == count - 1].mean() - self.mean[tier == 0].mean())

        lasting = np.sqrt(max(np.cov(self.first, self.second)[0, 1], 0) / self.mean.var(ddof=1))
        return float(max(lasting * apart(split(self.mean, count)[1]) / apart(tier), 1))


def fit_tiers(
    pairs: Pairs,
    predicted: Floats,
    rng: np.random.Generator,
    count: int,
    draws: int,
    shortest_hold: int = SHORTEST_HOLD,
) -> TierFit:
    """Estimate an index for each tier of `predicted`, with the prediction as an instrument.

    A prediction puts some homes in the wrong tier, which pulls the tiers' prices together, and
    their indexes in proportion. So the indexes are stretched as far as the prices would need.
    """
    held = pairs.months_held >= shortest_hold
    if shortest_hold and held.mean() < FEWEST_LONG_HOLDS:
        raise NotEstimable(f"too few homes were held for {shortest_hold} months")
    linked = held & period_graph.largest_component(pairs.subset(held))[pairs.first]
    pairs, predicted = pairs.subset(linked), predicted[linked]
    require_pairs(len(pairs), count)
    tier = split(predicted, count)[1]
    if len(np.unique(tier)) < count:
        raise NotEstimable("the homes' size and place take too few values to sort them into tiers")
    members = [pairs.subset(tier == each) for each in range(count)]
    tier_pairs = np.array([each.per_period() for each in members])
    base = common_base(tier_pairs)
    pooled = period_graph.least_squares(pairs, base, pairs.log_growth)
    values = _Values(
        pairs.log_first_price - pooled[pairs.first], pairs.log_second_price - pooled[pairs.second]
    )
    correlation = np.corrcoef(predicted, values.mean)[0, 1] if np.ptp(values.mean) else 0
    if correlation < WEAKEST_CORRELATION:
        raise NotEstimable(
            f"size and place say too little of the prices (correlation {correlation:.2f})"
        )

    raw, errors = _tier_indexes(pairs, members, base, rng, draws)
    stretch = values.stretch(tier, count)
    stretching = stretch * np.eye(count) + (1 - stretch) / count
    return TierFit(
        pooled=pooled,
        raw_log_index=raw,
        log_index=stretching @ raw,
        null_bias=raw * 0,
        deviations=stretching @ errors,
        pairs=tier_pairs,
        cut_offs=split(values.mean, count)[0],
        base=base,
        fat_tailed=False,
        tests=equality_tests(raw, errors, base),
    )


def _tier_indexes(
    pairs: Pairs, members: list[Pairs], base: int, rng: np.random.Generator, draws: int
) -> tuple[Floats, Floats]:
    """Return the tiers' log indexes, and draws of their errors.

    Each tier has a constant: a gain that does not grow with the hold, as from work done on the
    home. The constants' mean is put back, since the market's other indexes include it.
    """
    indexes, constants = zip(
        *(_with_constant(own, base, rng, draws) for own in members), strict=True
    )
    per_constant = _path_of_a_constant(repeat_sales.case_shiller(pairs, base, "linear"))
    common = np.outer(np.mean(constants, axis=0), per_constant)
    both = np.stack(indexes, axis=1) + common[:, None]
    return both[0], both[1:]


def _with_constant(
    pairs: Pairs, base: int, rng: np.random.Generator, draws: int
) -> tuple[Floats, Floats]:
    """Return an index and its constant. The first row is the estimate, and the rest are errors."""
    linked = pairs.subset(period_graph.component_of(pairs, base)[pairs.first])
    fit = repeat_sales.case_shiller(linked, base, "linear")
    errors, path = _drawn_errors(fit, rng, draws), _path_of_a_constant(fit)
    unexplained = 1 - linked.change(path)
    information = fit.weights @ unexplained**2
    if information < 1e-6 * fit.weights.sum():
        raise NotEstimable("the homes were all held for equally long")
    constant = fit.weights * unexplained @ fit.residual / information
    std_error = np.sqrt(np.mean(fit.weights * fit.residual**2) / information)
    constants = np.r_[constant, rng.normal(0, std_error, draws)]
    return np.vstack([fit.log_index, errors]) - np.outer(constants, path), constants


def _path_of_a_constant(fit: repeat_sales.IndexFit) -> Floats:
    """Return what a gain of 1 in every pair adds to the index."""
    return period_graph.least_squares(fit.pairs, fit.base, np.ones(len(fit.pairs)), fit.weights)


def _drawn_errors(fit: repeat_sales.IndexFit, rng: np.random.Generator, draws: int) -> Floats:
    free = period_graph.free_periods(fit.pairs, fit.base)
    covariance = fit.classical_covariance[np.ix_(free, free)]
    if not (np.diag(covariance) > 0).all():
        raise NotEstimable("the pairs fit the index exactly, so their noise cannot be measured")
    errors = np.tile(fit.log_index * 0, (draws, 1))
    errors[:, free] = rng.standard_normal((draws, free.sum())) @ np.linalg.cholesky(covariance).T
    return errors
