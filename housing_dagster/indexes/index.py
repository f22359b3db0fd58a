"""One market's repeat-sales index."""

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from housing_dagster.estimators import index_levels, index_quality
from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.pairs import MONTHS_PER_PERIOD, Pairs, finest_frequency
from housing_dagster.estimators.repeat_sales import EXACT, IndexFit, estimate
from housing_dagster.estimators.variance import VarianceForm, VarianceFunction, fit_variance
from housing_dagster.indexes.samples import as_pairs, checked
from housing_dagster.report.figures import draw
from housing_dagster.report.index_charts import price_index
from housing_dagster.study.settings import IndexQuality, PriceIndex

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Finding the loaded libraries takes longer than a fit, so it is done once.
_THREAD_POOLS = ThreadpoolController()


@dataclass(frozen=True, repr=False)
class IndexResult:
    estimator: str
    frequency: str
    _pairs: Pairs
    _with_trimmed: Pairs
    _fit: IndexFit
    _settings: PriceIndex

    @property
    def variance(self) -> VarianceFunction | None:
        """The fit of squared least-squares residuals on holding time; None if they are all zero.

        Trimmed pairs count: the trim takes short holds most, and would hide the noise at a sale.
        """
        return _variance(self._pairs, self._with_trimmed, self._settings.variance)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per period, with the columns of the asset `price_index`."""
        fit, settings, periods = self._fit, self._settings, self._pairs.periods
        step, counts = MONTHS_PER_PERIOD[self.frequency], self._pairs.per_period()
        status = index_levels.period_status(
            counts, fit.log_index, settings.max_filled_months // step
        )
        ok = status == "ok"
        base = np.eye(len(periods))[fit.base]
        if settings.base:
            base = index_levels.base_weights(periods, self.frequency, pd.Period(settings.base), ok)
        rows = index_levels.filling(status) - base
        log_level = index_levels.combine(rows, fit.log_index)

        def errors(rows: Floats, covariance: Floats) -> Floats:
            return np.where(ok, index_levels.std_errors(rows, covariance), np.nan)

        level = 100 * np.exp(log_level)
        smoothed_level = smoothed_error = np.full(len(periods), np.nan)
        if settings.smoothing > 1:
            smoothed = index_levels.smoothing(~np.isnan(log_level), settings.smoothing) @ rows
            smoothed_level = 100 * np.exp(index_levels.combine(smoothed, fit.log_index))
            smoothed_error = errors(smoothed, fit.classical_covariance)
        return pd.DataFrame(
            {
                "estimator": self.estimator,
                "period": periods,
                "level": level,
                "log_std_error": errors(rows, fit.classical_covariance),
                "clustered_log_std_error": errors(rows, fit.clustered_covariance),
                "mean_level": level * np.exp(self._half_variance(base, step)),
                "smoothed_level": smoothed_level,
                "smoothed_log_std_error": smoothed_error,
                "pairs": counts,
                "imputed": ~ok,
                "status": status,
                "frequency": self.frequency,
                "base_period": periods[np.argmax(base > 0)],
                "variance_constrained": fit.variance.constrained if fit.variance else None,
            }
        )

    @property
    def levels(self) -> pd.Series:
        return self.table.set_index("period")["level"]

    def quality(self, folds: int = 5, vintages: int = 8) -> tuple[pd.Series, pd.DataFrame]:
        """Return the measures of the asset `index_quality`, and the rows of `index_revisions`."""
        settings = checked(IndexQuality, folds=folds, vintages=vintages)
        refit = partial(estimate, estimator=self.estimator, form=self._settings.variance)
        with _THREAD_POOLS.limit(limits=1):
            found = index_quality.assess(
                self._fit, refit, self.frequency, settings.folds, settings.vintages
            )
        measures: dict[str, object] = {}
        for method, errors in found.errors.items():
            sizes = pd.Series(errors).abs().dropna()
            measures[f"{method}_error"] = sizes.median()
            measures[f"{method}_rmse"] = np.sqrt((sizes**2).mean())
            measures[f"{method}_pairs"] = len(sizes)
        revisions = pd.DataFrame({"period": self._pairs.periods, "log_revision": found.revisions})
        revisions = revisions.dropna().reset_index(drop=True)
        measures["volatility"] = found.volatility
        measures["mean_revision"] = revisions["log_revision"].mean()
        measures["mean_absolute_revision"] = revisions["log_revision"].abs().mean()
        return pd.Series(measures, dtype=object), revisions

    def compare(self, published: pd.Series) -> pd.Series:
        """Compare with another index's levels by date, as the asset `index_comparison` does."""
        ours = self.levels[~self.table["imputed"].to_numpy()]
        return pd.Series(index_quality.compare(ours, self.frequency, published.dropna()))

    def summary(self) -> str:
        table, variance = self.table, self.variance
        known = table[~table["imputed"]]
        base = self._settings.base or f"{table['base_period'][0]:%Y-%m}"
        lines = [
            f"Repeat-sales index ({self.estimator}) by {self.frequency}, {base} = 100",
            f"{len(self._fit.pairs):,} pairs; {len(known)} of {len(table)} periods estimated",
        ]
        if variance:
            held = ", held positive" if variance.constrained else ""
            lines.append(
                f"Sale noise {variance.sale_noise:.3f}; annual volatility "
                f"{variance.annual_volatility:.3f} ({self._settings.variance} variance{held})"
            )
        shown = table[
            ["period", "level", "log_std_error", "clustered_log_std_error", "pairs", "status"]
        ]
        return "\n".join([*lines, shown.round({"level": 2}).to_string(index=False, max_rows=12)])

    def plot(self) -> "Figure":
        return draw(price_index, self.table)

    def __repr__(self) -> str:
        return self.summary()

    def _half_variance(self, base: Floats, step: int) -> Floats:
        """Homes drift apart, so their mean value outgrows their geometric mean (Goetzmann 1992)."""
        if self.estimator.startswith("arithmetic") or not self.variance:
            return np.full(len(base), np.nan)
        months = step * (np.arange(len(base)) - base @ np.arange(len(base)))
        return np.asarray(np.sign(months) * self.variance.drift(np.abs(months)) / 2)


def fit_index(
    data: pd.DataFrame,
    estimator: str = "case_shiller",
    *,
    frequency: str = "auto",
    base: object = None,
    variance: str = "linear",
    smoothing: int = 1,
    max_filled_months: int = 24,
) -> IndexResult:
    """Fit an index to one market's sales or pairs. The options are those of [price_index]."""
    settings = checked(
        PriceIndex,
        estimators=[estimator],
        frequency=frequency,
        base=base,
        variance=variance,
        smoothing=smoothing,
        max_filled_months=max_filled_months,
    )
    return fit_prepared(*prepare(data, settings), estimator, settings)


def prepare(data: pd.DataFrame, settings: PriceIndex) -> tuple[Pairs, Pairs, str]:
    """Return the pairs without and with the trimmed ones, on one calendar, and its frequency."""
    frame = as_pairs(data)
    kept = frame[~frame["trimmed"]]
    frequency = finest_frequency(kept) if settings.frequency == "auto" else settings.frequency
    pairs = Pairs.from_frame(kept, frequency)
    return pairs, Pairs.from_frame(frame, frequency).on_calendar(pairs.periods), frequency


def fit_prepared(
    pairs: Pairs, with_trimmed: Pairs, frequency: str, estimator: str, settings: PriceIndex
) -> IndexResult:
    with _THREAD_POOLS.limit(limits=1):
        fit = estimate(pairs, estimator, settings.variance)
        result = IndexResult(estimator, frequency, pairs, with_trimmed, fit, settings)
        result.table  # noqa: B018  # Now, so that a base period with no estimate is refused here.
    return result


@lru_cache(maxsize=1)  # The same for each estimator.
def _variance(kept: Pairs, with_trimmed: Pairs, form: VarianceForm) -> VarianceFunction | None:
    residual = with_trimmed.log_growth - with_trimmed.change(estimate(kept, "bmn").log_index)
    known = ~np.isnan(residual)
    if np.abs(residual[known]).max() < EXACT:
        return None
    return fit_variance(with_trimmed.months_held[known], residual[known], form)
