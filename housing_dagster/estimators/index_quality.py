"""How well an index predicts sales, how noisy it is, and how much later sales revise it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Booleans, Floats, NotEstimable
from housing_dagster.estimators.pairs import MONTHS_PER_PERIOD, Pairs
from housing_dagster.estimators.repeat_sales import IndexFit

MIN_PERIODS_TO_COMPARE = 4


@dataclass(frozen=True)
class Quality:
    errors: dict[str, Floats]
    """Log errors in predicting second prices, by method. NaN where no prediction could be made."""
    revisions: Floats
    """Each period's log level now, less that estimated at its own end; NaN if not replayed."""
    volatility: float


def assess(
    fit: IndexFit, refit: Callable[[Pairs], IndexFit], frequency: str, folds: int, vintages: int
) -> Quality:
    pairs, per_year = fit.pairs, 12 // MONTHS_PER_PERIOD[frequency]

    def index_from(rows: Booleans) -> Floats:
        with suppress(NotEstimable):
            return refit(pairs.subset(rows)).log_index
        return np.full_like(fit.log_index, np.nan)

    held_out = np.full(len(pairs), np.nan)
    # A home's pairs share the noise of a sale, so they are held out together.
    fold = np.random.default_rng(0).permutation(pairs.home.max() + 1)[pairs.home] % folds
    for each in range(folds):
        held_out[fold == each] = pairs.change(index_from(fold != each))[fold == each]

    forecast, revisions = np.full(len(pairs), np.nan), np.full_like(fit.log_index, np.nan)
    estimated = np.flatnonzero(~np.isnan(fit.log_index))
    for vintage in estimated[estimated > fit.base][:-1][-vintages:]:
        known = index_from(pairs.second <= vintage)
        revisions[vintage] = fit.log_index[vintage] - (known[vintage] - known[fit.base])
        trend = (
            (known[vintage] - known[vintage - per_year]) / per_year if vintage >= per_year else 0
        )
        known[vintage + 1] = known[vintage] + np.nan_to_num(trend)
        following = pairs.second == vintage + 1
        forecast[following] = pairs.change(known)[following]

    spanning = np.where(pairs.first == pairs.second, np.nan, pairs.log_growth)
    predicted = {"in_sample": pairs.change(fit.log_index), "k_fold": held_out, "forecast": forecast}
    changes = pd.Series(fit.log_index[fit.base :]).diff()
    return Quality(
        {method: spanning - growth for method, growth in predicted.items()},
        revisions,
        float(changes.std() * np.sqrt(per_year)),
    )


def compare(ours: pd.Series, frequency: str, published: pd.Series) -> dict[str, object]:
    """Compare two indexes by date, at the coarser frequency, over whole periods that both have."""
    months = pd.DatetimeIndex(published.index).month
    own_step = 12 if months.nunique() == 1 else 3 if (months % 3).nunique() == 1 else 1
    steps = {"ours": MONTHS_PER_PERIOD[frequency], "published": own_step}
    step = max(steps.values())

    def log_means(name: str, levels: pd.Series) -> pd.Series:
        month = pd.DatetimeIndex(levels.index).to_period("M").asi8
        logs = np.log(levels.astype(float)).groupby(month // steps[name]).mean()
        grouped = logs.groupby(logs.index * steps[name] // step)
        return grouped.mean()[grouped.count() == step // steps[name]]

    both = pd.DataFrame({"ours": log_means("ours", ours)}).join(
        log_means("published", published).rename("published"), how="inner"
    )
    if len(both) < MIN_PERIODS_TO_COMPARE:
        raise NotEstimable(f"the two indexes share {len(both)} periods")
    changes = both.diff()[np.diff(both.index, prepend=np.nan) == 1]
    growth = (both.iloc[-1] - both.iloc[0]) * 12 / (step * (both.index[-1] - both.index[0]))
    first, last = pd.DatetimeIndex((both.index[[0, -1]].to_numpy() * step).astype("datetime64[M]"))
    return {
        "frequency": next(name for name, size in MONTHS_PER_PERIOD.items() if size == step),
        "first_period": first,
        "last_period": last,
        "periods": len(both),
        "level_correlation": np.exp(both).corr().iloc[0, 1],
        "change_correlation": changes.corr(min_periods=3).iloc[0, 1],
        "annual_growth": growth["ours"],
        "published_annual_growth": growth["published"],
        "tracking_error": (both["ours"] - both["published"]).std(),
    }
