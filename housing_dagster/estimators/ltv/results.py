"""Tables of a finished run, and of the index approach that the paper sets beside it."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Floats, NotEstimable
from housing_dagster.estimators.intervals import NORMAL_95_TO_6_PLACES
from housing_dagster.estimators.ltv import kernels
from housing_dagster.estimators.ltv.distribution import MEASURES, QUARTILES, describe
from housing_dagster.estimators.ltv.panel import Panel
from housing_dagster.estimators.ltv.posterior import Posterior
from housing_dagster.estimators.ltv.sampler import Run
from housing_dagster.estimators.prices import repeat_sales
from housing_dagster.estimators.sales import period_graph

BOUNDS, NORMAL_BOUND = (0.025, 0.975), NORMAL_95_TO_6_PLACES
INDEX_APPROACH_DRAWS = 100


def base_quarter(panel: Panel, day: date | None) -> int:
    """Return the quarter of `day` if the panel has it, else the first well-observed one."""
    if day and (own := panel.periods.to_period("Q") == pd.Period(day, "Q")).any():
        return int(own.argmax())
    return period_graph.linked_sample(panel.pairs)[1]


def diagnostics(run: Run) -> dict[str, float]:
    return {
        "chains": len(run.chains),
        "sweeps": run.sweeps,
        "acceptance": float(np.mean([chain.accepted for chain in run.chains])) / run.sweeps,
        "min_ess": run.ess.min(),
        "max_rhat": run.rhat.max(),
    }


def parameters(posterior: Posterior, run: Run) -> pd.DataFrame:
    draws = np.concatenate(run.draws)
    draws[:, posterior.spreads] = np.exp(draws[:, posterior.spreads])
    low, high = np.quantile(draws, BOUNDS, axis=0)
    columns = {"parameter": posterior.names, "mean": draws.mean(axis=0), "sd": draws.std(axis=0)}
    return pd.DataFrame(
        columns | {"ci_low": low, "ci_high": high, "ess": run.ess, "rhat": run.rhat}
    )


def index(posterior: Posterior, run: Run, base: int) -> pd.DataFrame:
    draws = np.concatenate(run.draws)
    log_index = np.c_[np.zeros(len(draws)), draws[:, posterior.returns].cumsum(axis=1)]
    variance = np.exp(2 * draws[:, posterior.spreads.start]) / 4
    return _index_table(posterior.panel, log_index, variance, base)


def distribution(panel: Panel, run: Run) -> pd.DataFrame:
    draws = np.concatenate([chain.measures for chain in run.chains])
    return _distribution_table(panel, draws.mean(axis=0), draws)


def intensities(posterior: Posterior, run: Run) -> pd.DataFrame:
    panel, draws = posterior.panel, np.concatenate([chain.intensities for chain in run.chains])
    levels = [panel.periods[1:], posterior.model.equations, QUARTILES]
    keys = pd.MultiIndex.from_product(levels, names=["period", "event", "ltv_percentile"])
    draws = draws.reshape(len(draws), -1)
    rows = pd.DataFrame(_with_bounds("intensity", draws.mean(axis=0), draws), keys).reset_index()
    return rows[rows["period"].isin(panel.periods[panel.recorded & (panel.at_risk > 0)])]


def homes(panel: Panel, run: Run) -> pd.DataFrame:
    sums = np.sum([chain.home_sums for chain in run.chains], axis=0)
    log_value, square, under_water = sums[1:] / sums[0]
    margin = NORMAL_BOUND * np.sqrt((square - log_value**2).clip(0))
    value, low, high = np.exp([log_value, log_value - margin, log_value + margin])
    balance = panel.latest_balance
    rows = pd.DataFrame(
        {"property_id": panel.property_ids, "period": panel.periods[-1], "balance": balance}
        | {"value": value, "value_low": low, "value_high": high}
        | {"ltv": balance / value, "ltv_low": balance / high, "ltv_high": balance / low}
        | {"chance_under_water": under_water}
    )
    return rows.dropna(subset="balance")


def index_approach(
    panel: Panel, base: int, seed: Sequence[int]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the GLS index, and the LTVs of homes whose values follow it from their last sale."""
    fit = repeat_sales.estimate(panel.pairs, "gls", "linear")
    known, quarters = np.flatnonzero(~np.isnan(fit.log_index)), np.arange(len(panel.periods))
    covariance = fit.classical_covariance[np.ix_(known, known)]
    if np.isnan(covariance).any():
        raise NotEstimable("there are no more pairs than quarters")
    rng = np.random.default_rng(seed)
    drawn = rng.multivariate_normal(fit.log_index[known], covariance, 2000, method="eigh")
    paths = np.array([np.interp(quarters, known, path) for path in [fit.log_index[known], *drawn]])

    spells = panel.spells._replace(resold=np.zeros_like(panel.spells.resold))
    flat = np.zeros(len(spells.log_loan))

    def measures(path: Floats) -> Floats:
        values = panel.log_price - path[spells.quarter]
        return describe(panel, kernels.log_ltv_by_quarter(spells, path, 0.0, values, flat))

    found = np.array([measures(path) for path in paths[: 1 + INDEX_APPROACH_DRAWS]])
    variance = 3 * np.sum(fit.weights * fit.residual**2) / (len(fit.pairs) - len(known) + 1)
    return (
        _index_table(panel, paths, np.full(len(paths), variance), base, estimate_first=True),
        _distribution_table(panel, found[0], found[1:]),
    )


def _index_table(
    panel: Panel, log_index: Floats, variance: Floats, base: int, estimate_first: bool = False
) -> pd.DataFrame:
    geometric = log_index - log_index[:, [base]]
    arithmetic = geometric + np.outer(variance / 2, np.arange(len(panel.periods)) - base)
    columns = {"period": panel.periods, "base_period": panel.periods[base]}
    for name, logs in {"geometric": geometric, "arithmetic": arithmetic}.items():
        centre = logs[0] if estimate_first else logs.mean(axis=0)
        columns |= _with_bounds(name, 100 * np.exp(centre), 100 * np.exp(logs))
    return pd.DataFrame(columns | {"pairs": panel.pairs.per_period()})


def _distribution_table(panel: Panel, centre: Floats, draws: Floats) -> pd.DataFrame:
    columns = {"period": panel.periods[1:], "homes": panel.at_risk[1:]}
    for place, name in enumerate(MEASURES):
        columns |= _with_bounds(name, centre[:, place], draws[:, :, place])
    return pd.DataFrame(columns)[panel.at_risk[1:] > 0]


def _with_bounds(name: str, centre: Floats, draws: Floats) -> dict[str, Floats]:
    low, high = np.quantile(draws, BOUNDS, axis=0)
    return {name: centre, f"{name}_low": low, f"{name}_high": high}
