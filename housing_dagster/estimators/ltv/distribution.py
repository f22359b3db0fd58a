"""What one draw of the paths says of the LTV distribution, and of trades at its quartiles."""

import numpy as np
import scipy

from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.ltv.kernels import LOG_LTV_WITHOUT_LOAN
from housing_dagster.estimators.ltv.panel import Panel

PERCENTILES, THRESHOLDS, QUARTILES = (5, 25, 50, 75, 95), (100, 125, 150), (25, 50, 75)
MEASURES = [*(f"ltv_p{p}" for p in PERCENTILES), *(f"share_above_{t}" for t in THRESHOLDS)]
# A loan of exactly the price must not be under water by a rounding error.
ROUNDING = 1e-7


def describe(panel: Panel, log_ltv: Floats) -> Floats:
    """Return MEASURES for each quarter after the first. Sorts `log_ltv` in place."""
    log_ltv.sort(axis=1)
    # A quarter with no home at risk is described as if by one with no loan, and is not reported.
    log_ltv[panel.at_risk == 0, 0] = -np.inf
    rows, homes = log_ltv[1:], panel.at_risk[1:, None].clip(1)
    places = (homes - 1) * np.array(PERCENTILES) / 100
    low, high = (
        np.exp(np.take_along_axis(rows, side(places).astype(int), axis=1), dtype=float)
        for side in (np.floor, np.ceil)
    )
    limits = (np.log(np.array(THRESHOLDS) / 100) + ROUNDING).astype(log_ltv.dtype)
    below = np.array([row.searchsorted(limits) for row in rows])
    return np.c_[low + places % 1 * (high - low), 1 - below / homes]


def intensities(panel: Panel, effects: Floats, measures: Floats) -> Floats:
    """Return equation 16 by quarter, equation and LTV quartile, for a home of average traits."""
    ltv = measures[:, None, [PERCENTILES.index(each) for each in QUARTILES]]
    log_ltv = np.log(ltv, out=np.full(ltv.shape, LOG_LTV_WITHOUT_LOAN), where=ltv > 0)
    quarters = len(panel.periods)
    traits = np.nan_to_num(np.array(list(panel.mean_traits.values())))
    intercept, slope, by_trait = np.split(effects, [quarters, 2 * quarters], axis=1)
    intercept = intercept + by_trait[:, :4] @ traits
    slope = slope + by_trait[:, 4:] @ traits[2:]
    return np.asarray(
        -scipy.special.log_ndtr(-intercept.T[1:, :, None] - slope.T[1:, :, None] * log_ltv)
    )
