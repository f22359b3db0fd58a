"""Find the months in which assessed values were reset.

A reset moves assessed values one way and the ratio of price to them the other. A change in the
homes that sell moves only the values, and a change in prices only the ratio.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import MAD_OF_A_NORMAL, Booleans, Floats, Integers
from housing_dagster.estimators.prices.all_sales.attributes import Attributes
from housing_dagster.estimators.prices.all_sales.regression import regress
from housing_dagster.estimators.prices.all_sales.sample import SIZES, Sales

MONTHS_EACH_SIDE, FEWEST_SALES_EACH_SIDE = 6, 15
SMALLEST_RESET = 0.03
EACH_ERRORS, BOTH_ERRORS = 2.0, 4.5
"""Standard errors by which each must jump, and the two together. Every month is tried."""
FEWEST_RESALES, SHARE_OF_CHANGES = 5, 0.8


@dataclass(frozen=True)
class Reset:
    month: int
    size: float
    """The usual change in a home's log assessed value."""
    std_error: float


@dataclass(frozen=True)
class _Monthly:
    """A robust mean of some quantity in each month that has sales."""

    months: Integers
    counts: Integers
    means: Floats
    spread: float

    @classmethod
    def of(cls, month: Integers, values: Floats) -> "_Monthly":
        middle = pd.Series(values).groupby(month).transform("median").to_numpy()
        limit = 2 * max(np.median(np.abs(values - middle)) / MAD_OF_A_NORMAL, 1e-3)
        bounded = np.clip(values - middle, -limit, limit)
        months, place, counts = np.unique(month, return_inverse=True, return_counts=True)
        means = np.bincount(place, middle + bounded) / counts
        spread = np.sqrt(np.sum(bounded**2) / max(len(values) - len(months), 1))
        return cls(
            months, counts, means, max(float(spread / np.mean(np.abs(bounded) < limit)), 1e-3)
        )

    def jump(self, place: int, with_trend: bool) -> tuple[float, float]:
        """Return the step at the `place`th month and its error, from the months around it."""
        around = slice(max(place - MONTHS_EACH_SIDE, 0), place + MONTHS_EACH_SIDE)
        since, counts = self.months[around] - self.months[place], self.counts[around]
        if min(counts[since < 0].sum(), counts[since >= 0].sum()) < FEWEST_SALES_EACH_SIDE:
            return 0.0, np.inf
        columns = [since >= 0, np.ones(len(since))]
        if with_trend and len(since) > 2:
            columns.append(since)
        design = np.column_stack(columns) * np.c_[np.sqrt(counts)]
        inverse, values = np.linalg.inv(design.T @ design), self.means[around] * np.sqrt(counts)
        coefficients = inverse @ design.T @ values
        # Prices also have seasons and turns, which show as months that miss the line.
        misses = np.sum((values - design @ coefficients) ** 2) / max(len(since) - len(columns), 1)
        return float(coefficients[0]), float(np.sqrt(max(self.spread**2, misses) * inverse[0, 0]))


@dataclass(frozen=True)
class _Resales:
    """How the assessed value changed between each home's consecutive sales."""

    first_month: Integers
    second_month: Integers
    change: Floats

    @classmethod
    def of(cls, month: Integers, home: Integers, value: Floats) -> "_Resales":
        order = np.lexsort((month, home))
        same = home[order][1:] == home[order][:-1]
        first, second = order[:-1][same], order[1:][same]
        return cls(month[first], month[second], value[second] - value[first])

    def across(self, month: int) -> Booleans:
        return np.asarray((self.first_month < month) & (month <= self.second_month))

    def measured(self, month: int, others: Sequence[int] = ()) -> Reset | None:
        """Measure a reset on the homes that sold on both sides of it, and of no other."""
        own = self.across(month)
        for other in others:
            own &= ~self.across(other)
        if own.sum() < FEWEST_RESALES:
            return None
        size = float(np.median(self.change[own]))
        spread = np.median(np.abs(self.change[own] - size)) / MAD_OF_A_NORMAL
        return Reset(month, size, float(np.sqrt(np.pi / 2 / own.sum()) * spread))

    def single_reset(self) -> Reset | None:
        """Find a month such that only the homes sold on both sides of it changed value."""
        changed = self.change != 0
        fits = {
            int(month): np.sum(np.where(changed, 1, -1)[self.across(month)])
            for month in np.unique(self.second_month[changed])
        }
        if not fits or max(fits.values()) < SHARE_OF_CHANGES * changed.sum():
            return None
        return self.measured(max(fits, key=fits.__getitem__))


def find(sales: Sales) -> list[Reset]:
    """Return the resets in order of date. Resales measure them best, but date them poorly."""
    known = ~np.isnan(sales.log_assessed_value)
    month, price, value = (
        sales.month[known],
        sales.log_price[known],
        sales.log_assessed_value[known],
    )
    resales, jumps = _Resales.of(month, sales.home[known], value), dict[int, Reset]()
    ratio, unexplained = price - value, value - _explained_values(sales)[known]
    while (jump := _plainest_jump(month, ratio, unexplained)) and jump.month not in jumps:
        jumps[jump.month], raised = jump, jump.size * (month >= jump.month)
        ratio, unexplained = ratio + raised, unexplained - raised
    resets = [
        resales.measured(start, [other for other in jumps if other != start]) or jumps[start]
        for start in sorted(jumps)
    ]
    if not resets and (single := resales.single_reset()):
        resets = [single]
    return [reset for reset in resets if reset.size]


def _explained_values(sales: Sales) -> Floats:
    """Return what the homes' attributes make of their assessed values, so that less is chance."""
    attributes = Attributes(sales)
    attributes.add_numbers({name: sales.numbers[name] for name in SIZES if name in sales.numbers})
    attributes.add_categories(sales.kinds)
    attributes.add_place()
    known = ~np.isnan(sales.log_assessed_value)
    fit = regress(attributes.design(), sales.log_assessed_value, known.astype(float))
    return fit.levels.log_value


def _plainest_jump(month: Integers, ratio: Floats, value: Floats) -> Reset | None:
    ratios, values = _Monthly.of(month, ratio), _Monthly.of(month, value)
    found = []
    for place in range(1, len(ratios.months)):
        fall, error = ratios.jump(place, with_trend=True)
        if abs(fall) < max(SMALLEST_RESET, EACH_ERRORS * error):
            continue
        rise, rise_error = values.jump(place, with_trend=False)
        # The values must have moved, and by more like the ratio's jump than like nothing.
        if -np.sign(fall) * rise > max(EACH_ERRORS * rise_error, abs(fall) / 2):
            precisions = np.array([error, rise_error]) ** -2
            size = float(np.average([-fall, rise], weights=precisions))
            found.append(Reset(int(ratios.months[place]), size, float(precisions.sum() ** -0.5)))
    plain = [each for each in found if abs(each.size) > BOTH_ERRORS * each.std_error]
    return max(plain, key=lambda each: abs(each.size) / each.std_error, default=None)
