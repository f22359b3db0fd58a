"""A fit's results, under the names of the tables that hold them."""

from collections.abc import Sequence

import pandas as pd

from housing_dagster.estimators.ltv import results
from housing_dagster.estimators.ltv.panel import Panel
from housing_dagster.estimators.ltv.posterior import Posterior
from housing_dagster.estimators.ltv.sampler import Run


def of_index_approach(panel: Panel, base: int, seed: Sequence[int]) -> dict[str, pd.DataFrame]:
    index, distribution = results.index_approach(panel, base, seed)
    return _with_status(_counts(panel), index, distribution)


def of_model(panel: Panel, posterior: Posterior, run: Run, base: int) -> dict[str, pd.DataFrame]:
    fit = _counts(panel) | results.diagnostics(run)
    index = results.index(posterior, run, base)
    frames = _with_status(fit, index, results.distribution(panel, run))
    frames["ltv_parameters"] = results.parameters(posterior, run)
    frames["ltv_homes"] = results.homes(panel, run)
    if posterior.model.equations:
        frames["ltv_intensities"] = results.intensities(posterior, run)
    return {name: frame.assign(converged=run.converged) for name, frame in frames.items()}


def marked(frames: dict[str, pd.DataFrame], assumed_ltv: pd.Series) -> dict[str, pd.DataFrame]:
    """Say on every row that loans were assumed. `assumed_ltv` is NaN for a sale's known loan."""
    fits = frames["ltv_fits"].assign(assumed_share=assumed_ltv.notna().mean())
    frames = frames | {"ltv_fits": fits}
    return {name: frame.assign(assumed_ltv=assumed_ltv.max()) for name, frame in frames.items()}


def _counts(panel: Panel) -> dict[str, object]:
    return {
        "homes": panel.property_ids.nunique(),
        "sales": len(panel.log_price),
        "foreclosures": panel.foreclosures,
    }


def _with_status(
    fit: dict[str, object], index: pd.DataFrame, distribution: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    frames = {"ltv_fits": pd.DataFrame([fit]), "ltv_index": index, "ltv_distribution": distribution}
    return {name: frame.assign(status="ok") for name, frame in frames.items()}
