"""An index of price over assessed value. The assessor has already described each home."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Booleans, Floats, LacksColumn
from housing_dagster.estimators.prices.all_sales import reassessment
from housing_dagster.estimators.prices.all_sales.attributes import Attributes
from housing_dagster.estimators.prices.all_sales.drift import on_values_that_follow_sales
from housing_dagster.estimators.prices.all_sales.fit import Levels, SalesFit
from housing_dagster.estimators.prices.all_sales.regression import regress
from housing_dagster.estimators.prices.all_sales.sample import Sales
from housing_dagster.estimators.prices.findings import Finding

SHARE_TO_MENTION, SHARE_TO_DOUBT = 0.05, 0.5
SAME_RATIO = 0.005
FEWEST_RESALES, FASTEST_DRIFT = 10, 0.01


@dataclass(frozen=True)
class _Roll:
    """Assessed values on the footing of the file's first assessment."""

    log_value: Floats
    resets: list[reassessment.Reset]


def estimate(sales: Sales) -> SalesFit:
    assessed = ~np.isnan(sales.log_assessed_value)
    if not assessed.any():
        raise LacksColumn("it needs an assessed_value column")
    roll = _first_roll(sales)
    # Assessors miss by different margins for different kinds of home, and in different places.
    attributes = Attributes(sales)
    attributes.add_categories(sales.kinds)
    attributes.add_place()
    design, ratio = attributes.design(), sales.log_price - roll.log_value
    fit = regress(design, ratio, assessed.astype(float))

    def with_values(levels: Levels) -> Levels:
        return Levels(levels.log_index, levels.log_value + roll.log_value)

    def refit(rows: Booleans) -> Levels:
        return with_values(regress(design, ratio, (assessed & rows).astype(float), fit).levels)

    from_splices = np.zeros((len(sales.periods), len(sales.periods)))
    counts = sales.per_period(assessed)
    for reset in roll.resets:
        share_after = sales.per_period(assessed & (sales.month >= reset.month)) / counts.clip(1)
        from_splices += reset.std_error**2 * np.outer(share_after, share_after)
    return SalesFit(
        sales,
        fit.base,
        with_values(fit.levels),
        counts,
        fit.weights,
        fit.classical_covariance() + from_splices,
        fit.clustered_covariance(sales.home) + from_splices,
        refit,
        tuple(_findings(sales, roll, assessed)),
    )


def _first_roll(sales: Sales) -> _Roll:
    resets = reassessment.find(sales)
    raised = sum((reset.size * (sales.month >= reset.month) for reset in resets), 0.0)
    return _Roll(sales.log_assessed_value - raised, resets)


def _findings(sales: Sales, roll: _Roll, assessed: Booleans) -> Iterator[Finding]:
    if (lacking := 1 - assessed.mean()) >= SHARE_TO_MENTION:
        yield Finding(
            "doubtful" if lacking > SHARE_TO_DOUBT else "sound",
            f"It leaves out the {lacking:.0%} of sales that have no assessed value.",
        )
    for reset in roll.resets:
        yield Finding(
            "doubtful",
            f"Homes were reassessed in {np.datetime64(reset.month, 'M')}, by about "
            f"{np.expm1(reset.size):+.0%}, so the index is spliced there.",
        )
    if abs(drift := _drift_of_same_homes(sales, roll)) > FASTEST_DRIFT:
        yield Finding(
            "unusable",
            f"Homes are reassessed as time passes: their values move {drift:+.1%} a year between "
            "their sales, which the ratio leaves out. Use the values of one assessment.",
        )
    else:
        yield from on_values_that_follow_sales(sales, roll.log_value)
    ratio = (sales.log_price - sales.log_assessed_value)[assessed]
    if np.mean(np.abs(ratio - np.median(ratio)) < SAME_RATIO) > 0.5:
        yield Finding(
            "unusable",
            "Most assessed values are a fixed share of the price, so they were set from it. "
            "Use values from before the sales.",
        )


def _drift_of_same_homes(sales: Sales, roll: _Roll) -> float:
    """Return the median yearly change in the value of homes that sold a year or more apart."""
    rows = pd.DataFrame({"home": sales.home, "month": sales.month, "value": roll.log_value})
    changes = rows.dropna().sort_values("month", kind="stable").groupby("home").diff()
    changes = changes[changes["month"] >= 12]
    if len(changes) < FEWEST_RESALES:
        return 0.0
    return float((12 * changes["value"] / changes["month"]).median())
