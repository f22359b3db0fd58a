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
NEEDS = "it needs the homes' size or their place, such as square_feet or neighbourhood"


def predicted_values(sales: Sales) -> Floats:
    """Return each home's log value, from its attributes and the other homes of its place."""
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
        value = value - of_place + _mean_of_other_homes(left_over, attributes.place, sales.home)
    return np.asarray(np.bincount(sales.home, value) / np.bincount(sales.home))


def _mean_of_other_homes(values: Floats, place: Integers, home: Integers) -> Floats:
    own = np.unique(home * (place.max() + 1) + place, return_inverse=True)[1]
    sums = np.bincount(place, values)[place] - np.bincount(own, values)[own]
    counts = np.bincount(place)[place] - np.bincount(own)[own]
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
    pairs: Pairs, predicted: Floats, rng: np.random.Generator, count: int, draws: int
) -> TierFit:
    """Estimate an index for each tier of `predicted`, with the prediction as an instrument.

    A prediction puts some homes in the wrong tier, which pulls the tiers' prices together, and
    their indexes in proportion. So the indexes are stretched as far as the prices would need.
    """
    linked = period_graph.largest_component(pairs)[pairs.first]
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

    fits = [_tier_index(each, base) for each in members]
    raw = np.array([each.log_index for each in fits])
    errors = np.stack([_drawn_errors(each, rng, draws) for each in fits], axis=1)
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


def _tier_index(pairs: Pairs, base: int) -> repeat_sales.IndexFit:
    linked = pairs.subset(period_graph.component_of(pairs, base)[pairs.first])
    return repeat_sales.case_shiller(linked, base, "linear")


def _drawn_errors(fit: repeat_sales.IndexFit, rng: np.random.Generator, draws: int) -> Floats:
    free = period_graph.free_periods(fit.pairs, fit.base)
    covariance = fit.classical_covariance[np.ix_(free, free)]
    if not (np.diag(covariance) > 0).all():
        raise NotEstimable("the pairs fit the index exactly, so their noise cannot be measured")
    errors = np.tile(fit.log_index * 0, (draws, 1))
    errors[:, free] = rng.standard_normal((draws, free.sum())) @ np.linalg.cholesky(covariance).T
    return errors
