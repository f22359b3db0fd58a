"""Fit one market's price indexes."""

from collections.abc import Sequence

import pandas as pd

from housing_dagster.estimators.prices.catalogue import FROM_ALL_SALES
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
    """Fit one price index to one market's sales or pairs.

    Args:
        data: Sales, with property_id, sale_date and price, which are paired as `make_pairs` does
            by default. Or pairs, with first_date, second_date, first_price and second_price, and
            optionally property_id, to cluster errors by home, and trimmed, to leave a pair out.
            Dates are datetimes or ISO text.
        estimator: From repeat sales: "bmn", "case_shiller", "gls", "huber", "arithmetic_value",
            "arithmetic_equal" or "local_trend". From all sales, which need no property_id:
            "median"; "assessment_ratio", which needs assessed_value; or "hedonic", which needs
            some of square_feet, rooms, bedrooms, bathrooms, stories, acres, units, year_built,
            property_type and single_family. These three place homes by neighbourhood, tract, zip,
            county, or latitude and longitude, where given.
        frequency: "month", "quarter" or "year". "auto" takes the finest that the data support.
        base: The period that is 100, as "2010-01", "2010Q1" or "2010". By default it is the first
            well-observed one.
        variance: Whether a pair's variance is "linear" or "quadratic" in the time held.
        smoothing: The odd number of periods in the centred average that gives smoothed_level.
        max_filled_months: The longest stretch with no sales that is interpolated.
        hedonic_numbers: More columns for the hedonic index to hold constant, as numbers.
        hedonic_categories: The same, as categories.

    Returns:
        An `IndexResult`, with `table`, `levels`, `residuals`, `variance`, `quality()`,
        `compare()`, `summary()` and `plot()`.

    Raises:
        NotEstimable: The sample cannot support the estimate. The message says why.
        ValueError: A column or a setting is wrong.
    """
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
    """Fit every index that one market's columns allow, grade each, and choose the one to quote.

    Args:
        data: Sales, with sale_date and price, and property_id for the indexes of repeat sales. Or
            pairs, with first_date, second_date, first_price and second_price. `fit_index` lists
            the optional columns, and those that each estimator needs.
        hedonic_numbers: More columns for the hedonic index to hold constant, as numbers.
        hedonic_categories: The same, as categories.
        **options: The settings of [price_index]. The last four apply to sales, and not to pairs.
            estimators: Which of `fit_index`'s estimators to fit. By default, all.
            frequency: "month", "quarter", "year" or "auto" (the default).
            base: The period that is 100, as "2010-01", "2010Q1" or "2010".
            variance: "linear" (the default) or "quadratic" in the time held.
            smoothing: The odd number of periods that smoothed_level averages (1).
            max_filled_months: The longest stretch with no sales that is interpolated (24).
            min_holding_months: The fewest calendar months between a pair's sales (6).
            screen_deviations: The robust standard deviations that make a pair an outlier (3).
            trim: In place of that screen, two quantiles of annual growth to keep pairs between.
            exclude_foreclosures: Whether to drop sales whose column foreclosure is True (False).

    Returns:
        A `GradedIndexes`, with `verdicts`, `headline`, `results` and `summary()`. An estimator
        that the data cannot support raises nothing, and has its reason in `failures`.

    Raises:
        ValueError: A column or a setting is wrong.
    """
    settings = checked(PriceIndex, **options)
    return grade(Market.from_frame(data, settings, hedonic_numbers, hedonic_categories))
