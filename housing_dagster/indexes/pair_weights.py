"""What each pair contributes to a repeat-sales index."""

import numpy as np
import pandas as pd

from housing_dagster.estimators.sales import screen
from housing_dagster.estimators.sales.pairs import Pairs
from housing_dagster.estimators.threads import one_thread
from housing_dagster.indexes.result import IndexResult
from housing_dagster.indexes.samples import for_the_screen


def pair_weights(pairs: pd.DataFrame, result: IndexResult) -> pd.DataFrame:
    """Return the rows of the asset `pair_weights`: every pair, those set aside among them."""
    outside = pairs["trimmed"].to_numpy()
    placed = Pairs.from_frame(pairs, result.frequency)
    log_index = np.log(result.levels.reindex(placed.periods).to_numpy(float))
    weight = np.zeros(len(pairs))
    weight[~outside] = result.residuals["weight"]
    with one_thread():
        standardized = screen.measure(for_the_screen(pairs), outside).standardized
    return pairs.assign(
        estimator=result.estimator,
        residual=placed.log_growth - placed.change(log_index),
        standardized_residual=standardized,
        weight=weight,
    )
