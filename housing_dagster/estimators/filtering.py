"""Filtering rates and the structural model (Liu, McManus and Yannopoulos 2020)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from housing_dagster.estimators.base import Floats, Integers, NotEstimable

STRUCTURAL_TERMS = ("years", "log_price_change")
WEAK_INSTRUMENT_F = 10


@dataclass(frozen=True)
class Estimate:
    value: float
    std_error: float
    ci_low: float
    ci_high: float

    @classmethod
    def clustered(cls, value: float, std_error: float, clusters: int) -> "Estimate":
        margin = stdtrit(clusters - 1, 0.975) * std_error
        return cls(float(value), float(std_error), float(value - margin), float(value + margin))


@dataclass(frozen=True)
class StructuralFit:
    terms: dict[str, Estimate]
    first_stage_f: float


def filtering_rate(log_income_change: Floats, years: Floats, home: Integers) -> Estimate:
    """Regress income change on years with no intercept: the paper's equation (4).

    Errors are clustered by home, since consecutive pairs share a household and the variance grows
    with the years between arrivals. `home` holds small non-negative codes.
    """
    homes = int(np.count_nonzero(np.bincount(home)))
    if homes < 2:
        raise NotEstimable("all pairs come from one home")
    squares = np.sum(years**2)
    rate = np.sum(years * log_income_change) / squares
    scores = np.bincount(home, years * (log_income_change - rate * years))
    return Estimate.clustered(
        rate, np.sqrt(np.sum(scores**2) * homes / (homes - 1)) / squares, homes
    )


def structural_model(pairs: pd.DataFrame) -> StructuralFit:
    """Fit equation (7) by 2SLS with market effects, clustered by market.

    `pairs` has market, log_income_change, years, log_price_change and the instrument hpi_ratio.
    """
    from linearmodels.iv import IV2SLS

    market, names = pd.factorize(pairs["market"])
    if len(names) < 2:
        raise NotEstimable(f"clustering by market needs at least 2 markets, not {len(names)}")
    levels = pairs[["log_income_change", *STRUCTURAL_TERMS, "hpi_ratio"]].astype(float)
    # Demeaning stands in for the market dummies, which IV2SLS would hold many times over.
    within = levels - levels.groupby(market).transform("mean")
    scaled = within / np.sqrt((levels**2).sum()).replace(0, 1)
    for regressor in ("hpi_ratio", "log_price_change"):
        if np.linalg.matrix_rank(scaled[["years", regressor]], tol=1e-9) < 2:
            raise NotEstimable(f"years and {regressor} do not vary apart within markets")

    # Market effects are nested in the clusters, so together they cost one degree of freedom.
    size, clusters = len(pairs), len(names)
    inflation = clusters / (clusters - 1) * (size - 1) / (size - len(STRUCTURAL_TERMS) - 1)
    covariance = {"cov_type": "clustered", "clusters": market, "debiased": False}

    first = IV2SLS(within["log_price_change"], within[["years", "hpi_ratio"]], None, None)
    first_stage_f = float(first.fit(**covariance).tstats["hpi_ratio"] ** 2 / inflation)
    if not first_stage_f >= WEAK_INSTRUMENT_F:
        raise NotEstimable(f"weak instrument: the first-stage F is {first_stage_f:.1f}")
    fit = IV2SLS(
        within["log_income_change"],
        within[["years"]],
        within[["log_price_change"]],
        within[["hpi_ratio"]],
    ).fit(**covariance)
    errors = fit.std_errors * np.sqrt(inflation)
    terms = {
        term: replace(Estimate.clustered(fit.params[term], wider, clusters), std_error=errors[term])
        for term, wider in zip(STRUCTURAL_TERMS, _jackknife_errors(within, market), strict=True)
    }
    return StructuralFit(terms, first_stage_f)


def _jackknife_errors(within: pd.DataFrame, market: Integers) -> Floats:
    """Leave out one market at a time. With few markets, clustered errors give narrow intervals."""
    outcome_last = [*STRUCTURAL_TERMS, "log_income_change"]
    moments = np.array(
        [
            own[["years", "hpi_ratio"]].to_numpy().T @ own[outcome_last].to_numpy()
            for _, own in within.groupby(market)
        ]
    )
    total = moments.sum(axis=0)
    systems = np.array([total, *(total - moments)])
    if (np.linalg.matrix_rank(systems[:, :, :-1]) < len(STRUCTURAL_TERMS)).any():
        raise NotEstimable("only one market identifies the model, so its errors are undefined")
    estimates = np.linalg.solve(systems[:, :, :-1], systems[:, :, -1:])[:, :, 0]
    shifts = estimates[1:] - estimates[0]
    return np.sqrt((1 - 1 / len(shifts)) * np.sum(shifts**2, axis=0))
