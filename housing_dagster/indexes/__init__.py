"""Price indexes and price tiers from a DataFrame. The assets use the same code."""

from housing_dagster.estimators.base import NotEstimable
from housing_dagster.indexes.graded import GradedIndexes
from housing_dagster.indexes.index import IndexResult, fit_index, fit_indexes
from housing_dagster.indexes.samples import make_pairs
from housing_dagster.indexes.tiers import TierResult, fit_tiers

__all__ = [
    "GradedIndexes",
    "IndexResult",
    "NotEstimable",
    "TierResult",
    "fit_index",
    "fit_indexes",
    "fit_tiers",
    "make_pairs",
]
