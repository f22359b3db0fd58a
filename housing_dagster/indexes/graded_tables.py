"""One market's rows of the tables of price indexes."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import LacksColumn, NotEstimable
from housing_dagster.estimators.prices.catalogue import (
    FROM_ALL_SALES,
    PLAIN_REPEAT_SALES,
)
from housing_dagster.estimators.prices.findings import sentence
from housing_dagster.estimators.threads import one_thread
from housing_dagster.indexes.graded import GradedIndexes, grade
from housing_dagster.indexes.market import NO_ID, Market
from housing_dagster.indexes.pair_weights import pair_weights
from housing_dagster.study.settings import PriceIndex


@dataclass(frozen=True)
class GradedTables:
    index: pd.DataFrame
    variance: dict[str, object]
    verdicts: pd.DataFrame
    weights: pd.DataFrame | None
    warnings: list[str]


def graded_tables(market: Market, progress: Callable[[str], None]) -> GradedTables:
    with one_thread():
        graded = grade(market, progress)
        leading = graded.from_repeat_sales
        no_id = [sentence(NO_ID)] if market.find_pairs is None else []
        return GradedTables(
            index=_one_frame(list(_index_rows(market, graded))),
            variance=_variance_row(graded),
            verdicts=graded.verdicts,
            weights=pair_weights(market.pairs, leading) if leading else None,
            warnings=[*no_id, *graded.warnings],
        )


def is_owed(settings: PriceIndex, failure: NotEstimable) -> bool:
    """An estimator that lacks its columns gets a row only if the study asks for it by name."""
    return "estimators" in settings.model_fields_set or not isinstance(failure, LacksColumn)


def _index_rows(market: Market, graded: GradedIndexes) -> Iterator[dict[str, Any]]:
    for row in graded.verdicts.itertuples():
        verdict = {"graded": row.verdict, "is_headline": row.headline}
        if row.estimator in graded.results:
            yield graded.results[row.estimator].columns | verdict
        elif is_owed(market.settings, failure := graded.failures[row.estimator]):
            count = market.resales.pairs if market.resales else 0
            if row.estimator in FROM_ALL_SALES and market.sales is not None:
                count = len(market.sales)
            none = {"status": str(failure), "pairs": count, "imputed": True}
            yield {"estimator": row.estimator} | none | verdict


def _one_frame(parts: list[dict[str, Any]]) -> pd.DataFrame:
    """Stack columns that are arrays or single values. A part with no estimate has one row."""
    fitted = [part for part in parts if "period" in part]
    frames = [pd.DataFrame([part]) for part in parts if "period" not in part]
    if fitted:
        sizes = [len(part["period"]) for part in fitted]
        columns = {name: _stacked([part[name] for part in fitted], sizes) for name in fitted[0]}
        frames.insert(0, pd.DataFrame(columns))
    return pd.concat(frames)


def _stacked(values: list[Any], sizes: list[int]) -> Any:
    if np.ndim(values[0]):
        return np.concatenate(values)
    return pd.Index(values).repeat(sizes)


def _variance_row(graded: GradedIndexes) -> dict[str, object]:
    if results := [graded.results[name] for name in PLAIN_REPEAT_SALES if name in graded.results]:
        if not (fitted := results[0].variance):
            return {"status": "the pairs fit the index exactly"}
        spreads = {"sale_noise": fitted.sale_noise, "annual_volatility": fitted.annual_volatility}
        return asdict(fitted) | spreads | {"status": "ok"}
    failures = [
        str(graded.failures[name]) for name in PLAIN_REPEAT_SALES if name in graded.failures
    ]
    return {"status": failures[0] if failures else "none of its estimators is built"}
