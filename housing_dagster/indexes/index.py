"""Fit one market's price indexes."""

from collections.abc import Sequence

import pandas as pd

from housing_dagster.estimators.prices.index_verdict import FROM_ALL_SALES
from housing_dagster.frames import checked
from housing_dagster.indexes.from_pairs import fit_prepared, prepare
from housing_dagster.indexes.graded import GradedIndexes, grade
from housing_dagster.indexes.market import Market
from housing_dagster.indexes.result import IndexResult
from housing_dagster.indexes.samples import as_pairs
from housing_dagster.study.settings import PriceIndex

__all__ = ["IndexResult", "fit_index", "fit_indexes", "fit_prepared", "prepare"]


def fit_index(
    data: pd.DataFrame,
    estimator: str = "case_shiller",
    *,
    frequency: str = "auto",
    base: object = None,
    variance: str = "linear",
    smoothing: int = 1,
    max_filled_months: int = 24,
    hedonic_numbers: Sequence[str] = (),
    hedonic_categories: Sequence[str] = (),
) -> IndexResult:
    """Fit an index to one market's sales or pairs. The options are those of [price_index]."""
    settings = checked(
        PriceIndex,
        estimators=[estimator],
        frequency=frequency,
        base=base,
        variance=variance,
        smoothing=smoothing,
        max_filled_months=max_filled_months,
    )
    if estimator not in FROM_ALL_SALES:
        data = as_pairs(data)
    return Market.from_frame(data, settings, hedonic_numbers, hedonic_categories).fit(estimator)


def fit_indexes(
    data: pd.DataFrame,
    *,
    hedonic_numbers: Sequence[str] = (),
    hedonic_categories: Sequence[str] = (),
    **options: object,
) -> GradedIndexes:
    """Fit every index that the columns allow, and grade them. `options` are [price_index]'s."""
    settings = checked(PriceIndex, **options)
    return grade(Market.from_frame(data, settings, hedonic_numbers, hedonic_categories))
