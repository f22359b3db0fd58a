"""One market's bias-corrected price tiers."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtri
from threadpoolctl import threadpool_limits

from housing_dagster.errors import suggestion
from housing_dagster.estimators import index_levels
from housing_dagster.estimators.base import Floats, NotEstimable, cores
from housing_dagster.estimators.pairs import MONTHS_PER_PERIOD, Pairs, finest_frequency
from housing_dagster.indexes.samples import as_pairs, checked
from housing_dagster.report.figures import draw
from housing_dagster.report.index_charts import TIER_FIGURES
from housing_dagster.study.settings import PriceIndex, Tiers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from housing_dagster.estimators.tiers import TierFit

LARGE_CORRECTION = 0.25
MOST_PERIODS_LOST = 0.1
TRIAL_REPLICATIONS = 50


@dataclass(frozen=True, repr=False)
class TierResult:
    """The frames hold the assets tier_index, tier_cutoffs, tier_bias and tier_test."""

    table: pd.DataFrame
    cutoffs: pd.DataFrame
    bias: pd.DataFrame
    tests: pd.DataFrame
    warnings: tuple[str, ...]

    def summary(self) -> str:
        estimated = self.table[self.table["status"] == "ok"]
        last, first = estimated.groupby("tier").tail(1), self.table.iloc[0]
        shown = last.merge(self.cutoffs)[
            [
                "tier",
                "period",
                "lower_price",
                "upper_price",
                "raw_level",
                "level",
                "ci_low",
                "ci_high",
            ]
        ]
        return "\n\n".join(
            [
                f"Price tiers by {first['frequency']}, with the base at "
                f"{first['base_period']:%Y-%m} and a {first['bootstrap']} bootstrap.",
                shown.to_string(index=False, float_format="{:,.1f}".format, na_rep=""),
                "Linear approximation of the bias:\n" + self.bias.to_string(index=False),
                "Tests of no tiers:\n" + self.tests.to_string(index=False),
                *self.warnings,
            ]
        )

    def plot(self, figure: str = "indexes") -> "Figure":
        """Draw the paper's Figure 3 ("indexes"), 2 ("bias") or 1 ("correction")."""
        if figure not in TIER_FIGURES:
            raise ValueError(f"There is no figure '{figure}'. {suggestion(figure, TIER_FIGURES)}")
        return draw(TIER_FIGURES[figure], self.table)

    def __repr__(self) -> str:
        return self.summary()


def fit_tiers(
    data: pd.DataFrame,
    count: int = 3,
    *,
    rule: str = "pair_average",
    bootstrap: str = "auto",
    iterations: int = 2,
    replications: int = 2000,
    seed: int | Sequence[int] = 0,
    frequency: str = "auto",
    base: object = None,
    threads: int | None = None,
    progress: Callable[[int], None] = lambda _: None,
) -> TierResult:
    """Fit tiers to one market's sales or pairs. Options are as in [tiers] and [price_index]."""
    options = {"rule": rule, "bootstrap": bootstrap, "iterations": iterations}
    settings = checked(Tiers, count=count, replications=replications, **options)
    index = checked(PriceIndex, frequency=frequency, base=base)
    frame = as_pairs(data)
    if rule == "property_average" and "property_id" not in frame:
        raise ValueError("The rule property_average needs a property_id column.")
    if frequency == "auto":
        frequency = finest_frequency(frame[~frame["trimmed"]], settings.count)
    # Numba takes a moment to load, which indexes alone need not wait for.
    from housing_dagster.estimators import tiers

    def fit(frequency: str, settings: Tiers) -> tuple["TierFit", pd.DatetimeIndex]:
        pairs = Pairs.from_frame(frame, frequency)
        return tiers.fit_tiers(
            pairs,
            frame["trimmed"].to_numpy(),
            _growth_limits(frame, pairs),
            np.random.default_rng(seed),
            **settings.model_dump(exclude={"seed"}),
            threads=threads or cores(),
            progress=progress,
        ), pairs.periods

    def remedy() -> str:
        trial = settings.model_copy(update={"replications": TRIAL_REPLICATIONS, "iterations": 0})
        for coarser, months in MONTHS_PER_PERIOD.items():
            with suppress(NotEstimable):
                if months > MONTHS_PER_PERIOD[frequency] and (
                    _share_lost(fit(coarser, trial)[0]) <= MOST_PERIODS_LOST
                ):
                    return f'frequency = "{coarser}" would work'
        return "no coarser frequency would work, so try fewer tiers or a shorter span"

    with threadpool_limits(1):
        try:
            fitted, periods = fit(frequency, settings)
        except tiers.TooThin as reason:
            raise NotEstimable(f"{reason}: {remedy()}") from None
        warnings = []
        if (lost := _share_lost(fitted)) > MOST_PERIODS_LOST:
            warnings.append(f"{lost:.0%} of the tiers' periods have no estimate: {remedy()}.")
        if np.nanmax(np.abs(fitted.log_index - fitted.raw_log_index)) > LARGE_CORRECTION:
            warnings.append(
                f"The bias correction exceeds {LARGE_CORRECTION} log points. It assumes that a "
                "home's own price shocks never fade, which is doubtful over decades: compare "
                "raw_level, or use a shorter span."
            )
        return _result(fitted, periods, frequency, index.base, tuple(warnings))


def _growth_limits(frame: pd.DataFrame, pairs: Pairs) -> tuple[Floats, Floats]:
    """Return the log growth between which each pair would have survived the trim."""
    years = (frame["second_date"] - frame["first_date"]).dt.days.to_numpy() / 365.25
    annual = pairs.log_growth / years
    kept = annual[~frame["trimmed"].to_numpy()]
    lowest = kept.min() if annual.min() < kept.min() else -np.inf
    highest = kept.max() if annual.max() > kept.max() else np.inf
    return lowest * years, highest * years


def _share_lost(fit: "TierFit") -> float:
    """Of the periods with sales from the base on. Records often open with a long, thin tail."""
    counted = fit.pairs.sum(axis=0) > 0
    counted[: fit.base] = False
    return float(np.isnan(fit.log_index[:, counted]).mean())


def _result(
    fit: "TierFit",
    periods: pd.DatetimeIndex,
    frequency: str,
    base: str | None,
    warnings: tuple[str, ...],
) -> TierResult:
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
    margin = ndtri(0.975) * std_error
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
    return TierResult(
        table,
        cutoffs[table["pooled_level"].notna()].reset_index(drop=True),
        lines,
        pd.DataFrame(map(asdict, fit.tests)),
        warnings,
    )


def _line(months: Floats, bias: Floats) -> dict[str, float]:
    known = ~np.isnan(bias)
    if known.sum() < 2:
        return dict.fromkeys(["intercept", "per_month", "r_squared"], np.nan)
    slope, intercept = np.polyfit(months[known], bias[known], 1)
    explained = slope**2 * months[known].var() / (bias[known].var() or np.nan)
    return {"intercept": intercept, "per_month": slope, "r_squared": min(explained, 1.0)}
