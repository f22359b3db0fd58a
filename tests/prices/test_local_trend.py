"""The stochastic trend, against its textbook form and planted truth."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from housing_dagster.estimators.prices import local_trend
from housing_dagster.estimators.sales.pairs import Pairs
from housing_dagster.indexes import NotEstimable, fit_index
from tests.prices.towns import cycles, index_trial, paired, simulate_town

FRAME = paired(simulate_town(0, homes=120, years=8, years_held=2, index=cycles(0))[0])
PAIRS = Pairs.from_frame(FRAME, "quarter")


def textbook(walk_share, level_step, slope_step):
    """Return the likelihood, index and covariance from the covariance of all pairs at once."""
    periods, months = len(PAIRS.periods), PAIRS.months_held
    design = np.eye(periods)[PAIRS.second] - np.eye(periods)[PAIRS.first]
    ends = [
        FRAME.property_id.astype(str) + FRAME[d].astype(str) for d in ("first_date", "second_date")
    ]
    first, second = (
        pd.get_dummies(pd.concat(ends), dtype=float).to_numpy().reshape(2, len(FRAME), -1)
    )
    own = (1 - walk_share) / 2 * (second - first) @ (second - first).T
    own += np.diag(walk_share * months / months.mean())
    summing, line = np.tri(periods, k=-1), np.arange(periods)
    trend = (
        level_step * summing @ summing.T + slope_step * summing @ summing @ (summing @ summing).T
    )
    inverse, drift = np.linalg.inv(own + design @ trend @ design.T), design @ line
    information = drift @ inverse @ drift
    slope = drift @ inverse @ PAIRS.log_growth / information
    residual, gain = PAIRS.log_growth - slope * drift, trend @ design.T @ inverse
    scale = residual @ inverse @ residual / (len(FRAME) - 1)
    unseen = line - gain @ drift
    covariance = trend - gain @ design @ trend + np.outer(unseen, unseen) / information
    misfit = (len(FRAME) - 1) * np.log(scale) - np.linalg.slogdet(inverse)[1] + np.log(information)
    return -misfit / 2, slope * line + gain @ residual, scale * covariance


def test_the_index_and_its_covariance_match_the_textbook_form():
    assert (PAIRS.previous() >= 0).mean() > 0.4
    fit = local_trend.estimate(PAIRS, local_trend.Variances(0.4, 0.02, 0.003))
    _, index, covariance = textbook(0.4, 0.02, 0.003)
    assert fit.log_index == pytest.approx(index - index[fit.base], abs=1e-9)
    assert fit.classical_covariance == pytest.approx(covariance, abs=1e-10)


@pytest.mark.slow
def test_the_variances_maximize_the_textbook_likelihood():
    found = local_trend.estimate(PAIRS).variances
    best = minimize(
        lambda x: -textbook(x[0], *np.exp(x[1:]))[0],
        [0.5, -5, -7],
        bounds=[(0.01, 0.99), (-12, 2), (-18, 2)],
    )
    assert textbook(found.walk_share, found.level_step, found.slope_step)[0] > -best.fun - 0.05


@pytest.mark.calibration
def test_a_thin_market_gets_monthly_detail_and_intervals_that_cover():
    trend, plain = [], []
    for seed in range(80):
        sales, truth = simulate_town(seed, homes=500, step=1, index=cycles(seed))
        trend.append(index_trial(paired(sales), truth, "local_trend", "auto"))
        if seed < 10:
            plain.append(index_trial(paired(sales), truth, "bmn", "month"))
    trend, plain = pd.DataFrame(trend).mean(), pd.DataFrame(plain).mean()
    assert abs(trend.error) < 0.01
    assert trend.rmse < plain.rmse / 3
    assert 0.92 <= trend.covered <= 0.98


def test_empty_months_are_estimated_but_a_gap_in_the_records_is_not():
    dates = FRAME[["first_date", "second_date"]]
    table = fit_index(
        FRAME[~dates.isin([pd.Timestamp("2001-03")]).any(axis=1)], "local_trend"
    ).table
    march = table.set_index("period").loc["2001-03-01"]
    assert (march.pairs, march.status, march.log_std_error > 0) == (0, "ok", True)
    outside = ~dates.apply(lambda days: days.dt.year.between(2002, 2004)).any(axis=1)
    table = fit_index(FRAME[outside], "local_trend").table
    assert table["level"][table.period.dt.year.between(2002, 2004)].isna().all()
    with pytest.raises(NotEstimable, match="need 10"):
        fit_index(FRAME[:9], "local_trend")
