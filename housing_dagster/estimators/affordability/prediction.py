"""What an affordability index predicts: the regressions of Tables 2 to 6."""

import numpy as np
import pandas as pd
import scipy

from housing_dagster.estimators.base import NotEstimable

FEWEST_PERIODS = 6


def regress(rows: pd.DataFrame, terms: list[str], fixed_effects: bool) -> pd.DataFrame:
    """Regress `outcome` on the terms. `rows` also has area, and `time` in whole periods.

    Robust errors are Driscoll and Kraay's, which for one area are Newey and West's.
    """
    time = (rows["time"] - rows["time"].min()).to_numpy(int)
    periods = len(np.unique(time))
    if periods < FEWEST_PERIODS:
        raise NotEstimable(f"{periods} periods, and {FEWEST_PERIODS} are needed")
    data, groups = rows[["outcome", *terms]].astype(float), 1
    means = data.mean()
    if fixed_effects:
        groups = rows["area"].nunique()
        data += means - data.groupby(rows["area"]).transform("mean")
    outcome, design = data["outcome"].to_numpy(), np.c_[np.ones(len(data)), data[terms]]
    freedom = len(design) - len(terms) - groups
    if np.linalg.matrix_rank(np.c_[design, outcome]) <= design.shape[1] or freedom <= 0:
        raise NotEstimable("the series do not vary apart from each other")
    bread = np.linalg.inv(design.T @ design)
    estimates = np.linalg.lstsq(design, outcome)[0]
    residual = outcome - design @ estimates
    variance = residual @ residual / freedom

    scores = np.array([np.bincount(time, each * residual) for each in design.T])
    lags = lags_for(periods)
    times = np.arange(scores.shape[1])
    apart = np.abs(np.subtract.outer(times, times))
    meat = scores @ (1 - apart / (lags + 1)).clip(0) @ scores.T * len(design) / freedom
    errors = {"std_error": variance * bread, "robust_std_error": bread @ meat @ bread}
    errors = {name: np.sqrt(np.diag(covariance)) for name, covariance in errors.items()}
    return pd.DataFrame(
        {"term": ["constant", *terms], "estimate": estimates, **errors}
        | {"p_value": 2 * scipy.stats.t.sf(np.abs(estimates / errors["std_error"]), freedom)}
        | {"robust_p_value": _robust_p(estimates / errors["robust_std_error"], periods, lags)}
        | {"elasticity": np.r_[np.nan, estimates[1:] * means[terms] / (means["outcome"] or np.nan)]}
        | {"adjusted_r2": 1 - variance / (np.var(outcome) * len(outcome) / (len(outcome) - groups))}
        | {"observations": len(rows), "areas": rows["area"].nunique(), "lags": lags}
    )


def lags_for(periods: int) -> int:
    """Lazarus, Lewis, Stock and Watson's (2018) rule, long enough for persistent series."""
    return round(1.3 * periods**0.5) - 1


def _robust_p(t: np.ndarray, periods: int, lags: int) -> np.ndarray:
    """So long a window makes the variance low and noisy. This t has its mean and its spread."""
    share = (lags + 1) / periods
    mean = 1 - share + share**2 / 3
    return np.asarray(2 * scipy.stats.t.sf(np.abs(t) * np.sqrt(mean), 1.5 / share))
