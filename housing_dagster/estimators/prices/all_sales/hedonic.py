"""A time-dummy hedonic index: log prices on periods and on the homes' attributes."""

from collections.abc import Iterator

import numpy as np

from housing_dagster.estimators.base import Floats, LacksColumn, NotEstimable
from housing_dagster.estimators.prices.all_sales.attributes import Attributes
from housing_dagster.estimators.prices.all_sales.drift import on_drifting_mix
from housing_dagster.estimators.prices.all_sales.fit import SalesFit
from housing_dagster.estimators.prices.all_sales.regression import Regression, regress
from housing_dagster.estimators.prices.all_sales.sample import SIZES, Sales
from housing_dagster.estimators.prices.findings import Finding, listed

SALES_FOR_OWN_SCALE = 30
SHARE_TO_MENTION = 0.05
SHARE_EXPLAINED_WITHOUT_SIZE = 0.5


def estimate(sales: Sales) -> SalesFit:
    if not (sales.numbers or sales.kinds or sales.categories):
        raise LacksColumn("it needs columns that describe the homes, such as square_feet")
    attributes = Attributes(sales)
    attributes.add_numbers(sales.numbers)
    attributes.add_categories({**sales.kinds, **sales.categories})
    attributes.add_place()
    if not attributes.used:
        raise NotEstimable("the homes' attributes cannot be told apart from the dates of sale")
    design = attributes.design()
    fit = regress(design, sales.log_price, np.ones(len(sales)))
    precision = _precision(attributes, fit)
    if precision.min() < precision.max():
        fit = regress(design, sales.log_price, precision)
    from_filling = np.diag(_variance_from_filling(attributes, fit))
    return SalesFit(
        sales,
        fit.base,
        fit.levels,
        sales.per_period(),
        fit.weights,
        fit.classical_covariance() + from_filling,
        fit.clustered_covariance(sales.home) + from_filling,
        lambda rows: regress(design, sales.log_price, precision * rows, fit).levels,
        tuple(_findings(attributes, fit)),
    )


def _precision(attributes: Attributes, fit: Regression) -> Floats:
    """Sales that lack attributes are predicted less well, so they count for less."""
    lacking = np.zeros(len(attributes.sales), np.int64)
    for missing in attributes.missing.values():
        lacking = np.unique(2 * lacking + missing, return_inverse=True)[1]
    sizes, precision = np.abs(fit.standardized), np.ones(len(lacking))
    for pattern in np.flatnonzero(np.bincount(lacking) >= SALES_FOR_OWN_SCALE):
        own = lacking == pattern
        if np.median(sizes) > 0:
            precision[own] = 1 / np.clip(np.median(sizes[own]) / np.median(sizes), 0.2, 5)
    return precision


def _variance_from_filling(attributes: Attributes, fit: Regression) -> Floats:
    """A period's mean is itself an estimate, whose error the sales that were given it share."""
    sales, size = attributes.sales, len(attributes.sales.periods)
    total = np.maximum(np.bincount(sales.period, fit.precision**2, size), 1e-12)
    variance = np.zeros(size)
    for position, filled in attributes.filled.items():
        share = np.bincount(sales.period, fit.precision**2 * filled, size) / total
        known = sales.per_period(~filled)
        # The design's numbers are standardized, so a coefficient is the spread that it explains.
        explained = fit.coefficients[size + position] ** 2 / np.mean(~filled)
        variance += share**2 * explained / np.where(known, known, sales.per_period().clip(1))
    return variance


def _findings(attributes: Attributes, fit: Regression) -> Iterator[Finding]:
    yield Finding("sound", f"It holds constant {listed(attributes.used)}.")
    yield from on_drifting_mix(attributes, fit)
    sales = attributes.sales
    spread = np.nanvar(sales.log_price - fit.levels.log_index[sales.period])
    explained = np.nanvar(fit.levels.log_value) / spread if spread else 1.0
    if set(SIZES).isdisjoint(attributes.used) and explained < SHARE_EXPLAINED_WITHOUT_SIZE:
        yield Finding(
            "doubtful",
            "It knows neither the homes' size nor their rooms, so a change in the homes that sell "
            "can pass for a change in prices. Map square_feet.",
        )
    shares = {name: missing.mean() for name, missing in attributes.missing.items()}
    if lacking := [f"{name} ({s:.0%})" for name, s in shares.items() if s >= SHARE_TO_MENTION]:
        yield Finding("sound", f"Sales that lack {listed(lacking)} stay in, and count for less.")
    for name, periods in attributes.unrecorded.items():
        size_is_known = name != "square_feet" and "square_feet" in attributes.used
        yield Finding(
            "sound" if size_is_known else "doubtful",
            f"{periods} periods do not record {name}, so their homes are taken to be like those "
            "sold before and after.",
        )
    if attributes.left_out:
        yield Finding(
            "sound",
            f"It leaves out {listed(attributes.left_out)}, whose values or codes change with the "
            "date of sale.",
        )
