"""Every estimator of a price index, declared once.

The settings, labels, fits, verdicts and charts all follow `ESTIMATORS`. An estimator's class is its
family, which says what data it needs and how it is called. One that also needs certain columns
raises `LacksColumn` without them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal

from housing_dagster.estimators.prices import local_trend, repeat_sales
from housing_dagster.estimators.prices.all_sales import assessment, hedonic, median
from housing_dagster.estimators.prices.all_sales.fit import SalesFit
from housing_dagster.estimators.prices.all_sales.sample import Sales
from housing_dagster.estimators.prices.local_trend import TrendFit, Variances
from housing_dagster.estimators.prices.repeat_sales import IndexFit
from housing_dagster.estimators.sales.pairs import Pairs
from housing_dagster.estimators.sales.variance import VarianceForm


@dataclass(frozen=True)
class IndexEstimator:
    key: str
    """What settings name and tables store."""
    label: str
    needs: ClassVar[Literal["pairs", "sales"]]


@dataclass(frozen=True)
class PlainRepeatSales(IndexEstimator):
    """Estimates each period freely, from the pairs that link it to the base."""

    needs = "pairs"
    fit: Callable[[Pairs, int, VarianceForm], IndexFit]
    preference: int
    """These share their pairs, so only one may be the headline: the lowest that was fitted."""
    arithmetic: bool = False
    """Whether it follows the homes' mean value already, and not their geometric mean."""


@dataclass(frozen=True)
class Trend(IndexEstimator):
    """Ties each period to its neighbours, so that few pairs can carry short periods."""

    needs = "pairs"
    fit: Callable[[Pairs, Variances | None], TrendFit]


@dataclass(frozen=True)
class AllSales(IndexEstimator):
    """Uses every sale. Where two are graded alike, the one declared first is preferred."""

    needs = "sales"
    fit: Callable[[Sales], SalesFit]
    constant_quality: bool = True
    """If not, it is doubtful until an index of another family confirms it."""


_DECLARED = (
    PlainRepeatSales("bmn", "Bailey-Muth-Nourse", repeat_sales.bmn, preference=2),
    PlainRepeatSales("case_shiller", "Case-Shiller", repeat_sales.case_shiller, preference=1),
    PlainRepeatSales("gls", "Weighted by time held", repeat_sales.gls, preference=6),
    PlainRepeatSales("huber", "Robust (Huber)", repeat_sales.huber, preference=3),
    PlainRepeatSales(
        "arithmetic_value",
        "Arithmetic, by value",
        repeat_sales.arithmetic_value,
        preference=4,
        arithmetic=True,
    ),
    PlainRepeatSales(
        "arithmetic_equal",
        "Arithmetic, equal weights",
        repeat_sales.arithmetic_equal,
        preference=5,
        arithmetic=True,
    ),
    Trend("local_trend", "Local trend", local_trend.estimate),
    AllSales("hedonic", "Hedonic", hedonic.estimate),
    AllSales("assessment_ratio", "Assessment ratio", assessment.estimate),
    AllSales("median", "Stratified median", median.estimate, constant_quality=False),
)
ESTIMATORS: dict[str, IndexEstimator] = {each.key: each for each in _DECLARED}
"""In the order in which they are fitted and shown."""

_plain = (each for each in _DECLARED if isinstance(each, PlainRepeatSales))
PLAIN_REPEAT_SALES = {each.key: each for each in sorted(_plain, key=lambda each: each.preference)}
TRENDS = {each.key: each for each in _DECLARED if isinstance(each, Trend)}
ALL_SALES = {each.key: each for each in _DECLARED if isinstance(each, AllSales)}

REPEAT_SALES = (*PLAIN_REPEAT_SALES, *TRENDS)
"""In order of preference."""
FROM_ALL_SALES = tuple(ALL_SALES)
