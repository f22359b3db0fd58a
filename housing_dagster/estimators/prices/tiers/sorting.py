"""The four rules of McManus's footnote 4 for the value by which a pair is put in a tier."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from housing_dagster.estimators.base import Floats, Integers
from housing_dagster.estimators.sales.pairs import Pairs

Rule = Literal["pair_average", "first_sale", "second_sale", "property_average"]
_WEIGHT_OF_SECOND = {"pair_average": 0.5, "first_sale": 0.0, "second_sale": 1.0}


@dataclass(frozen=True)
class Sorting:
    """A value is a weighted sum of deflated log prices, over a pair or over all of a home's."""

    first_weight: Floats
    second_weight: Floats
    walk_weight: Floats
    """How much of the random walk between a pair's sales reaches the value."""
    noise_weight: float
    """How much of the difference between its two sales' noise does."""
    group: Integers | None = None

    def total(self, parts: Floats) -> Floats:
        if self.group is None:
            return parts
        return np.asarray(np.bincount(self.group, parts)[self.group], dtype=float)

    def parts(self, pairs: Pairs, log_index: Floats) -> Floats:
        first = pairs.log_first_price - log_index[pairs.first]
        second = pairs.log_second_price - log_index[pairs.second]
        return self.first_weight * first + self.second_weight * second

    def loaded(self, error: Floats, walk: Floats) -> Floats:
        """Return what each pair's error adds to the value."""
        return self.walk_weight * walk + self.noise_weight * (error - walk)


def sorting_for(pairs: Pairs, rule: Rule) -> Sorting:
    if rule in _WEIGHT_OF_SECOND:
        second = np.full(len(pairs), _WEIGHT_OF_SECOND[rule])
        return Sorting(1 - second, second, second, _WEIGHT_OF_SECOND[rule] - 0.5)
    order = np.lexsort((pairs.first_month, pairs.home))
    home = pairs.home[order]
    # A sale that ends one pair and starts the next counts once.
    new_first = pairs.previous()[order] < 0
    group = np.cumsum(np.r_[False, home[1:] != home[:-1]])
    sales = np.bincount(group, 1 + new_first)
    from_second_on = np.cumsum(sales)[group] - np.cumsum(1 + new_first) + 1
    weights = np.array([new_first, np.ones(len(pairs)), from_second_on]) / sales[group]
    back = np.argsort(order)
    return Sorting(weights[0, back], weights[1, back], weights[2, back], 0.0, group[back])


def tier_ranks(pairs: int, count: int) -> Integers:
    """Return how many pairs lie below each cut-off."""
    return pairs * np.arange(1, count) // count


def split(value: Floats, count: int) -> tuple[Floats, Integers]:
    """Return the cut-offs between equally large tiers, and each pair's tier."""
    ranks = tier_ranks(len(value), count)
    cut_offs = np.partition(value, ranks)[ranks]
    return cut_offs, np.searchsorted(cut_offs, value, side="right")
