"""From a fitted log index to a published one: rebased, filled and smoothed."""

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Booleans, Floats, Integers, NotEstimable
from housing_dagster.estimators.sales.pairs import MONTHS_PER_PERIOD


def base_weights(
    periods: pd.DatetimeIndex, frequency: str, base: pd.Period, estimated: Booleans
) -> Floats:
    """Weight equally the periods that overlap `base`: one, or a whole year's or quarter's."""
    step = MONTHS_PER_PERIOD[frequency]
    months = periods.to_period("M").asi8
    first, last = (base.asfreq("M", end).ordinal for end in ("start", "end"))
    inside = (months + step > first) & (months <= last)
    if inside.sum() * step <= last - first or not estimated[inside].all():
        raise NotEstimable(f"the base period {base} has no estimate: choose another")
    return np.asarray(inside / inside.sum())


def combine(rows: Floats, log_index: Floats) -> Floats:
    """Apply linear combinations of periods. A row that needs a period with no estimate is NaN."""
    unknown = np.isnan(log_index)
    return np.where((rows[:, unknown] != 0).any(axis=1), np.nan, rows @ np.nan_to_num(log_index))


def std_errors(rows: Floats, covariance: Floats) -> Floats:
    return np.sqrt(np.maximum(np.sum((rows @ covariance) * rows, axis=1), 0))


def period_status(counts: Integers, log_index: Floats, most_filled: int) -> np.ndarray:
    """Label each period 'ok', 'unlinked', 'empty', or 'gap' in a long stretch of empty ones."""
    empty, stretch = counts == 0, np.cumsum(counts > 0)
    gap = empty & (np.bincount(stretch, empty)[stretch] > most_filled)
    return np.select([gap, empty, np.isnan(log_index)], ["gap", "empty", "unlinked"], "ok")


def filling(status: np.ndarray) -> Floats:
    """Return the matrix that interpolates each 'empty' period between the estimates around it."""
    rows, known = np.eye(len(status)), np.flatnonzero(status == "ok")
    for period in np.flatnonzero(status == "empty"):
        after = np.searchsorted(known, period)
        if 0 < after < len(known):
            left, right = known[after - 1], known[after]
            share = (period - left) / (right - left)
            rows[period, [left, period, right]] = 1 - share, 0, share
    return rows


def smoothing(has_level: Booleans, window: int) -> Floats:
    """Return the matrix of a centred moving average, which narrows near an end or a gap."""
    rows = np.eye(len(has_level))
    for period in np.flatnonzero(has_level):
        for reach in range(window // 2, 0, -1):
            around = slice(max(period - reach, 0), period + reach + 1)
            if has_level[around].sum() == 2 * reach + 1:
                rows[period, around] = 1 / (2 * reach + 1)
                break
    return rows
