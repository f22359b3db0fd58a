"""Whether the homes that sell, or their assessed values, change with the date of the sale."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from housing_dagster.estimators.base import Floats, NotEstimable
from housing_dagster.estimators.prices.all_sales.attributes import Attributes
from housing_dagster.estimators.prices.all_sales.regression import Regression, regress
from housing_dagster.estimators.prices.all_sales.sample import Sales
from housing_dagster.estimators.prices.findings import BIAS_THAT_MATTERS, Finding, yearly

BEYOND_CHANCE = 2.5
"""In standard errors."""


@dataclass(frozen=True)
class Trend:
    rate: float
    std_error: float

    @classmethod
    def through(cls, years: Floats, values: Floats) -> "Trend":
        """Fit a line by least squares, with a robust error. Missing values are left out."""
        known = ~np.isnan(values)
        if known.sum() < 3 or np.ptp(years[known]) == 0:
            return cls(0.0, np.inf)
        years, values = (each[known] - each[known].mean() for each in (years, values))
        rate = years @ values / (years @ years)
        error = np.linalg.norm(years * (values - rate * years)) / (years @ years)
        return cls(float(rate), float(error))

    @property
    def is_beyond_chance(self) -> bool:
        return abs(self.rate) > BEYOND_CHANCE * self.std_error


def on_drifting_mix(attributes: Attributes, fit: Regression) -> Iterator[Finding]:
    """What the file does not record is taken to drift as the rest does, for its share of prices."""
    sales, recorded = attributes.sales, fit.levels.log_value
    drift = Trend.through(sales.month / 12, recorded)
    if not drift.is_beyond_chance:
        return
    unrecorded = (fit.scale * np.clip(fit.standardized, -3, 3) / fit.precision).var()
    bias = abs(drift.rate) * min(unrecorded / np.nanvar(recorded), 1)
    if bias > BIAS_THAT_MATTERS:
        more = "a place, such as neighbourhood" if attributes.place is None else "assessed values"
        yield Finding(
            "doubtful",
            f"The homes that sell change: by what the file says of them, their value moves "
            f"{yearly(drift.rate)}. They may change as well in what it leaves out, which would "
            f"pass for growth. Map the homes' ids, or {more}.",
            bias,
            unless_confirmed=True,
        )


def on_values_that_follow_sales(sales: Sales, log_value: Floats) -> Iterator[Finding]:
    """Under one assessment, like homes have like values whenever they were sold."""
    attributes, known = Attributes(sales), ~np.isnan(log_value)
    # A home's age at its sale moves with the date, and its assessed value does not.
    attributes.add_numbers({n: each for n, each in sales.numbers.items() if n != "year_built"})
    if "year_built" in sales.numbers:
        attributes.add_numbers({"vintage": sales.numbers["year_built"]})
    attributes.add_categories({**sales.kinds, **sales.categories})
    attributes.add_place()
    try:
        fit = regress(attributes.design(), log_value, known.astype(float))
    except NotEstimable:
        return
    unexplained = fit.levels.log_index[sales.period] + fit.scale * np.clip(fit.standardized, -3, 3)
    drift = Trend.through(sales.month / 12, np.where(known, unexplained, np.nan))
    if drift.is_beyond_chance and abs(drift.rate) > BIAS_THAT_MATTERS:
        yield Finding(
            "doubtful",
            f"Like homes' assessed values move {yearly(drift.rate)} with the date of their sale. "
            "If values are reset at a sale, or are each sale's own year's, the ratio misses that "
            "growth. Use the values of one assessment, made before the sales.",
            abs(drift.rate),
            unless_confirmed=True,
        )
