"""Turn what is known of the homes into regressors, with a value for every sale."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import scipy

from housing_dagster.estimators.base import Booleans, Floats, Integers
from housing_dagster.estimators.prices.all_sales.regression import Design, dummies
from housing_dagster.estimators.prices.all_sales.sample import SALES_PER_LEVEL, Sales, pooled

MOST_LEVELS = 200
OLDEST_AGE = 150
UNRECORDED_SHARE, SALES_TO_TELL = 0.9, 20
"""A period that lacks an attribute so often, among so many sales, did not record it."""
SHARE_OF_SALES_THAT_MATTERS = 0.02


@dataclass
class Attributes:
    sales: Sales
    numbers: list[Floats] = field(default_factory=list)
    categories: list[Integers] = field(default_factory=list)
    place: Integers | None = None
    used: list[str] = field(default_factory=list)
    filled: dict[int, Booleans] = field(default_factory=dict)
    """For a position in `numbers`, the sales that were given their period's mean."""
    missing: dict[str, Booleans] = field(default_factory=dict)
    unrecorded: dict[str, int] = field(default_factory=dict)
    """How many periods did not record an attribute at all."""
    left_out: list[str] = field(default_factory=list)
    """Those that cannot be told apart from the date, as when codes change between files."""

    def design(self) -> Design:
        periods = len(self.sales.periods)
        return Design.of(self.sales.period, periods, self.numbers, self.categories, self.place)

    def add_numbers(self, numbers: Mapping[str, Floats]) -> None:
        for name, amounts in numbers.items():
            self._add_number(name, amounts)

    def add_categories(self, categories: Mapping[str, Integers]) -> None:
        for name, codes in categories.items():
            commonest = np.sort(np.bincount(codes + 1))[-MOST_LEVELS - 1 :]
            fewest = commonest[0] + 1 if len(commonest) > MOST_LEVELS else 0
            levels = pooled(codes, max(fewest, SALES_PER_LEVEL))
            if self._admit(name, codes, levels):
                self.categories.append(levels)

    def add_place(self) -> None:
        for name, codes in self.sales.places.items():
            if self._admit(name, codes, levels := pooled(codes)):
                self.place = levels
                return

    def _add_number(self, name: str, amounts: Floats) -> None:
        """Give a sale that lacks the number its period's mean, and mark it with a dummy."""
        missing = np.isnan(amounts)
        unrecorded = self._unrecorded(missing)
        known = ~missing & ~unrecorded[self.sales.period]
        if known.sum() < SALES_PER_LEVEL:
            return
        terms = _terms(name, amounts, self.sales)
        means = [period_means(self.sales, term, known)[self.sales.period] for term in terms]
        if np.ptp(terms[0][known]) == 0:
            return
        if np.var((terms[0] - means[0])[known]) < 0.01 * np.var(terms[0][known]):
            self.left_out.append(name)
            return
        for term, mean in zip(terms, means, strict=True):
            if np.ptp(term[known]) > 0:
                self.filled[len(self.numbers)] = ~known
                self.numbers.append(np.where(known, term, mean))
        # Where no sale has the number, the dummy would take the place of the period's own.
        marked = missing & ~unrecorded[self.sales.period]
        if marked.sum() >= SALES_PER_LEVEL:
            self.numbers.append(marked.astype(float))
        self.used.append(name)
        self.missing[name] = ~known
        if self._matters(unrecorded):
            self.unrecorded[name] = int(unrecorded.sum())

    def _admit(self, name: str, codes: Integers, levels: Integers) -> bool:
        if levels.max() == 0:
            return False
        if self._matters(self._unrecorded(codes < 0)) or self._splits_the_dates(levels):
            self.left_out.append(name)
            return False
        self.used.append(name)
        self.missing[name] = codes < 0
        return True

    def _unrecorded(self, missing: Booleans) -> Booleans:
        counts = self.sales.per_period()
        lacking = self.sales.per_period(missing)
        return np.asarray((counts >= SALES_TO_TELL) & (lacking >= UNRECORDED_SHARE * counts))

    def _splits_the_dates(self, levels: Integers) -> bool:
        """Whether some months share no level, even through others, with most of the sales."""
        month = self.sales.month - self.sales.month.min()
        shared = dummies(month).T @ dummies(levels)
        component = scipy.sparse.csgraph.connected_components(shared @ shared.T, directed=False)[1]
        return bool(
            1 - np.bincount(component[month]).max() / len(month) > SHARE_OF_SALES_THAT_MATTERS
        )

    def _matters(self, periods: Booleans) -> bool:
        share = self.sales.per_period()[periods].sum() / len(self.sales)
        return bool(share > SHARE_OF_SALES_THAT_MATTERS)


def period_means(sales: Sales, amounts: Floats, known: Booleans) -> Floats:
    """A period with no known value takes one between its neighbours'."""
    counts = sales.per_period(known)
    sums = np.bincount(sales.period[known], amounts[known], len(counts))
    seen = np.flatnonzero(counts)
    return np.interp(np.arange(len(counts)), seen, sums[seen] / counts[seen])


def _terms(name: str, amounts: Floats, sales: Sales) -> list[Floats]:
    if name == "year_built":
        age = np.clip(1970 + sales.month // 12 - amounts, 0, OLDEST_AGE)
        return [age, age**2]
    if name in ("square_feet", "acres"):
        return [_tamed(np.log(amounts))]
    if np.nanmin(amounts) >= 0:
        usual, high = np.quantile(amounts[amounts > 0], [0.5, 0.99])
        if high > 5 * usual:
            return [_tamed(np.log1p(amounts / usual))]
    return [_tamed(amounts)]


def _tamed(amounts: Floats) -> Floats:
    """Pull in values like 999 bedrooms, which would set their coefficient alone."""
    low, high = np.nanquantile(amounts, [0.01, 0.99])
    if low == high:
        return amounts
    return np.asarray(np.clip(amounts, low - (high - low), high + (high - low)))
