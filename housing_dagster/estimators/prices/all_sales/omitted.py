"""What a column that the hedonic lacks would do to it, and whether it is made from the price.

A column is swept of the hedonic's regressors and the residual is regressed on what is left, which
by Frisch and Waugh is the same as adding it. Holding a copy of the price constant would remove
real growth. The two are told apart by how the column moves with the market's index: a copy rises
with it just as it does with one home's price (a pass-through of 1), and an attribute does not (0).
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Booleans, Floats, Integers, NotEstimable
from housing_dagster.estimators.prices.all_sales.attributes import MOST_LEVELS, Attributes
from housing_dagster.estimators.prices.all_sales.price_copies import changes_on_resale, is_a_copy
from housing_dagster.estimators.prices.all_sales.regression import dummies, regress
from housing_dagster.estimators.prices.all_sales.sample import SALES_PER_LEVEL, Sales, pooled

FEWEST_SALES, SALES_PER_QUARTER = 20, 25
NOTABLE_SHARE, NOTABLE_GROWTH, NOTABLE_ERRORS = 0.05, 0.003, 2.5
FEW_VALUES = 15
STRONG_SHARE, STRONG_CORRELATION = 0.3, 0.7
"""Counts, grades and kinds that explain less are taken for attributes without more evidence."""
COPYING_SHARE = 0.97
PASS_THROUGH_MARGIN = 0.25
DATED_SHARE = 0.95

Origin = Literal["home", "unclear", "price"]
"""What a column tells of. One that is unclear is named to the user, but never put to use."""


@dataclass(frozen=True)
class Candidate:
    """A number is NaN where it is missing, and a code is -1."""

    heading: str
    codes: Integers
    amounts: Floats | None
    named_as_attribute: bool = False
    has_ranked_labels: bool = False
    """Whether its texts read like steps of price, as 'low' and '$200k+' do."""


@dataclass(frozen=True)
class Omission:
    heading: str
    is_number: bool
    levels: int
    share_explained: float
    growth_effect: float
    growth_effect_std_error: float
    """It allows for the mix that differs between periods by chance."""
    origin: Origin

    @property
    def setting(self) -> str:
        return "hedonic_numbers" if self.is_number else "hedonic_categories"

    @property
    def moves_growth(self) -> bool:
        least = max(NOTABLE_GROWTH, NOTABLE_ERRORS * self.growth_effect_std_error)
        return abs(self.growth_effect) > least


@dataclass(frozen=True)
class _Addition:
    share: float
    """Net of what so many regressors would explain by chance."""
    score: Floats
    """Its part of each log price."""
    growth_effect: float
    std_error: float
    levels: int


class Hedonic:
    """The hedonic regression by least squares, without the sales that the robust fit rejects."""

    def __init__(self, sales: Sales) -> None:
        if len(sales) < FEWEST_SALES:
            raise NotEstimable("too few sales")
        self.sales = sales = _on_its_calendar(sales)
        attributes = Attributes(sales)
        attributes.add_numbers(sales.numbers)
        attributes.add_categories({**sales.kinds, **sales.categories})
        attributes.add_place()
        design = attributes.design()
        robust = regress(design, sales.log_price, np.ones(len(sales)))
        self.kept: Booleans = robust.weights > 0
        precision = self.kept.astype(float)
        self._equations = regress(design, sales.log_price, precision, robust).equations
        self._matrix, self._periods = design.matrix, design.periods
        self._transposed = design.matrix.T.tocsr()
        self._spare = int(self.kept.sum()) - self._equations.rank

        counts = sales.per_period(self.kept)
        self._counts = counts * self._equations.comparable(counts)
        years = sales.periods.to_numpy("datetime64[M]").astype(float) / 12
        self._trend = self._slope_on(years)
        self._index, self._residual = self._swept(sales.log_price)
        if self._spare < FEWEST_SALES / 2 or self._residual.std() < 1e-6:
            raise NotEstimable("the hedonic leaves nothing to explain")

    def omission(self, column: Candidate) -> Omission | None:
        """Return None for a column that explains little, or that only tells the date."""
        as_number = None if column.amounts is None else self._add(_number_terms(column.amounts))
        as_category = None
        if column.amounts is None or _may_be_codes(column.amounts):
            as_category = self._add(_category_terms(column.codes))
        best = as_number or as_category
        if as_number and as_category and as_category.share > 1.5 * as_number.share + NOTABLE_SHARE:
            best = as_category
        if best is None or best.share < NOTABLE_SHARE or self._tells_the_date(best.score):
            return None
        is_number = best is as_number
        origin = self._origin(column, best, is_number)
        return Omission(
            column.heading,
            is_number,
            best.levels,
            best.share,
            best.growth_effect,
            best.std_error,
            origin,
        )

    def _swept(self, values: Floats) -> tuple[Floats, Floats]:
        """Return their period effects, and what the hedonic's regressors leave of them."""
        coefficients = self._equations.solve(self._transposed @ (values * self.kept))
        return coefficients[: self._periods], (values - self._matrix @ coefficients) * self.kept

    def _slope_on(self, by_period: Floats) -> Floats:
        """Return the weights that give the slope of period effects on these values."""
        centred = by_period - np.average(by_period, weights=self._counts)
        return np.asarray(self._counts * centred / max(float(self._counts @ centred**2), 1e-12))

    def _variance_of(self, weights: Floats) -> float:
        """Of a weighted sum of period effects, for errors of unit variance."""
        periods = slice(self._periods)
        return max(float(weights @ self._equations.inverse[periods, periods] @ weights), 0)

    def _add(self, terms: Floats) -> _Addition | None:
        """`terms` has a row for each regressor, and the first is the one of interest."""
        swept = [self._swept(term) for term in terms]
        effects, left = (np.array(each) for each in zip(*swept, strict=True))
        values, vectors = np.linalg.eigh(left @ left.T)
        known = values > 1e-8 * len(self.sales)
        added, spare = int(known.sum()), self._spare - int(known.sum())
        if not added or spare < FEWEST_SALES / 2:
            return None
        inverse = (vectors[:, known] / values[known]) @ vectors[:, known].T
        coefficients = inverse @ (left @ self._residual)
        explained = float(np.sum((coefficients @ left) ** 2))
        total = float(self._residual @ self._residual)
        noise = max(total - explained, 0) / spare
        if explained < noise * _chance_limit(added):
            return None
        drift = effects @ self._trend
        by_chance = explained / self._spare * self._variance_of(self._trend)
        return _Addition(
            1 - noise / (total / self._spare),
            coefficients @ terms,
            -float(coefficients @ drift),
            float(np.sqrt(noise * drift @ inverse @ drift + by_chance)),
            len(terms),
        )

    def _tells_the_date(self, score: Floats) -> bool:
        month = self.sales.month
        within = score - pd.Series(score).groupby(month).transform("mean").to_numpy()
        spare = len(score) - len(np.unique(month))
        return bool(spare and within @ within / spare < (1 - DATED_SHARE) * score.var())

    def _origin(self, column: Candidate, added: _Addition, is_number: bool) -> Origin:
        if is_a_copy(self.sales, column.codes, column.amounts):
            return "price"
        changes = changes_on_resale(self.sales, added.score)
        if changes is not None:
            return "price" if changes else "home"
        if column.named_as_attribute:
            return "home"
        is_coarse = not is_number or column.codes.max() < FEW_VALUES
        follows_price = np.corrcoef(added.score, self.sales.log_price)[0, 1] > STRONG_CORRELATION
        is_strong = added.share > STRONG_SHARE or follows_price
        if is_coarse and (not is_strong or added.levels > 2 * FEW_VALUES):
            return "home"

        passed, error = self._pass_through(added.score)
        if _differs_from_one(passed, error, PASS_THROUGH_MARGIN):
            # A ratio of the price to something that the file lacks passes through more than all.
            is_safe = (passed < 1 or not is_number) and added.share < COPYING_SHARE
            return "home" if is_safe else "unclear"
        # An attribute whose mix drifts far enough rises with the index as a copy would.
        if column.amounts is None:
            return "price" if column.has_ranked_labels else "unclear"
        return "price" if is_coarse or self._is_a_noisy_copy(column.amounts) else "unclear"

    def _slope_on_price(self, left: Floats) -> tuple[float, float]:
        """Return the slope of swept values on the residual, and the variance about it."""
        slope = float(left @ self._residual / (self._residual @ self._residual))
        return slope, float(np.sum((left - slope * self._residual) ** 2)) / self._spare

    def _pass_through(self, score: Floats) -> tuple[float, float]:
        """Return its slope on the index over its slope on a home's price, and the error."""
        effects, left = self._swept(score)
        slope, noise = self._slope_on_price(left)
        weights = self._slope_on(self._index)
        variance = noise * (self._variance_of(weights) + 1 / (self._residual @ self._residual))
        return float(weights @ effects) / slope, float(np.sqrt(variance)) / slope

    def _is_a_noisy_copy(self, amounts: Floats) -> bool:
        """Whether it is in proportion to the price, and given that, knows nothing of the home."""
        if not np.nanmin(amounts) > 0:
            return True
        ratio = np.log(amounts) - self.sales.log_price
        ratio = np.nan_to_num(ratio - np.nanmean(ratio[self.kept])) * self.kept
        left = self._swept(ratio)[1]
        slope, noise = self._slope_on_price(left)
        error = float(np.sqrt(noise / (self._residual @ self._residual)))
        by_chance = max(_chance_limit(self._equations.rank), NOTABLE_SHARE * self._spare)
        knows_nothing = bool(ratio @ ratio - left @ left < by_chance * noise)
        return knows_nothing and not _differs_from_one(1 + slope, error, NOTABLE_SHARE)


def _differs_from_one(estimate: float, error: float, margin: float) -> bool:
    return abs(estimate - 1) > max(margin, NOTABLE_ERRORS * error)


def _chance_limit(regressors: int) -> float:
    """A chi-squared that chance gives to one column in a thousand, or fewer."""
    return float(regressors + 4 * np.sqrt(2 * regressors) + 4)


def _on_its_calendar(sales: Sales) -> Sales:
    """Years will do, unless the span is too short for them to show a trend."""
    by_year, by_quarter = sales.on_calendar("year"), sales.on_calendar("quarter")
    years, quarters = (np.count_nonzero(each.per_period()) for each in (by_year, by_quarter))
    if quarters == 1:
        return sales
    is_short = years <= 5 and len(sales) >= SALES_PER_QUARTER * quarters
    return by_quarter if years == 1 or is_short else by_year


def _may_be_codes(amounts: Floats) -> bool:
    values = np.unique(amounts[~np.isnan(amounts)])
    most = min(MOST_LEVELS, len(amounts) / SALES_PER_LEVEL)
    return 2 < len(values) <= most and bool(np.all(values == np.round(values)))


def _number_terms(amounts: Floats) -> Floats:
    """Return the number, in logs if it is positive, and a dummy for where it is missing."""
    missing = np.isnan(amounts)
    low, high = np.nanquantile(amounts, [0.005, 0.995])
    term = np.clip(amounts, low, high) if low < high else amounts
    if np.nanmin(term) > 0:
        term = np.log(term)
    term = np.where(missing, 0, term - np.nanmean(term))
    return np.array([term / (term.std() or 1), missing])


def _category_terms(codes: Integers) -> Floats:
    commonest = np.sort(np.bincount(codes + 1))[-MOST_LEVELS - 1 :]
    fewest = commonest[0] + 1 if len(commonest) > MOST_LEVELS else 0
    return np.asarray(dummies(pooled(codes, max(fewest, SALES_PER_LEVEL))).T.toarray())
