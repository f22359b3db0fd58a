"""Filtering rates and the structural model from a DataFrame. The assets use the same code."""

from housing_dagster.estimators.base import NotEstimable
from housing_dagster.filtering.rates import RatesResult, fit_rates
from housing_dagster.filtering.samples import make_income_pairs
from housing_dagster.filtering.structural import StructuralResult, fit_structural

__all__ = [
    "NotEstimable",
    "RatesResult",
    "StructuralResult",
    "fit_rates",
    "fit_structural",
    "make_income_pairs",
]
