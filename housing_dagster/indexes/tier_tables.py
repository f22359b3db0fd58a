"""Lay a fit of tiers out as tables."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.intervals import NORMAL_95
from housing_dagster.estimators.prices import index_levels
from housing_dagster.estimators.prices.tiers.fit import TierFit
from housing_dagster.estimators.sales.frequency import MONTHS_PER_PERIOD


@dataclass(frozen=True)
class TierTables:
    index: pd.DataFrame
    cutoffs: pd.DataFrame
    bias: pd.DataFrame
    tests: pd.DataFrame


def tabulate(
    fit: TierFit, periods: pd.DatetimeIndex, frequency: str, base: str | None
) -> TierTables:
    count, size = fit.pairs.shape
    in_base = np.arange(size) == fit.base
    if base:
        everywhere = np.isnan(fit.log_index).sum(axis=0) == 0
        in_base = index_levels.base_weights(periods, frequency, pd.Period(base), everywhere) > 0

    def rebased(logs: Floats) -> Floats:
        return logs - logs[..., in_base].mean(axis=-1, keepdims=True)

    level, raw, null_bias = (
        rebased(fit.log_index),
        rebased(fit.raw_log_index),
        rebased(fit.null_bias),
    )
    deviations = pd.DataFrame(rebased(fit.deviations).reshape(len(fit.deviations), -1))
    std_error = deviations.std().to_numpy()
    status = np.select(
        [fit.pairs == 0, np.isnan(raw), np.isnan(level)], ["empty", "unlinked", "thin"], "ok"
    )
    months = (np.arange(size) - np.flatnonzero(in_base).mean()) * MONTHS_PER_PERIOD[frequency]
    # From the first well-observed period on, since stray early sales would tilt the line.
    lines = pd.DataFrame(_line(months[fit.base :], bias[fit.base :]) for bias in null_bias)
    cells = {"tier": np.repeat(np.arange(1, count + 1), size), "period": np.tile(periods, count)}
    margin = NORMAL_95 * std_error
    table = pd.DataFrame(cells).assign(
        raw_level=100 * np.exp(raw.ravel()),
        level=100 * np.exp(level.ravel()),
        log_std_error=std_error,
        ci_low=100 * np.exp(level.ravel() - margin),
        ci_high=100 * np.exp(level.ravel() + margin),
        pooled_level=np.tile(100 * np.exp(rebased(fit.pooled)), count),
        log_bias=null_bias.ravel(),
        linear_log_bias=(np.c_[lines["intercept"]] + np.outer(lines["per_month"], months)).ravel(),
        pairs=fit.pairs.ravel(),
        replications=deviations.count().to_numpy(),
        status=status.ravel(),
        frequency=frequency,
        base_period=periods[np.argmax(in_base)],
        bootstrap="residual" if fit.fat_tailed else "normal",
    )
    prices = np.exp(np.c_[np.r_[np.nan, fit.cut_offs, np.nan]] + fit.pooled)
    cutoffs = pd.DataFrame(cells).assign(
        lower_price=prices[:-1].ravel(), upper_price=prices[1:].ravel()
    )
    lines.insert(0, "tier", range(1, count + 1))
    return TierTables(
        table,
        cutoffs[table["pooled_level"].notna()].reset_index(drop=True),
        lines,
        pd.DataFrame(map(asdict, fit.tests)),
    )


def _line(months: Floats, bias: Floats) -> dict[str, float]:
    known = ~np.isnan(bias)
    if known.sum() < 2:
        return dict.fromkeys(["intercept", "per_month", "r_squared"], np.nan)
    slope, intercept = np.polyfit(months[known], bias[known], 1)
    explained = slope**2 * months[known].var() / (bias[known].var() or np.nan)
    return {"intercept": intercept, "per_month": slope, "r_squared": min(explained, 1.0)}
