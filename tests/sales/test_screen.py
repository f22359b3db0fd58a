"""The default screen on residuals, and what it stores of each pair."""

import numpy as np
import pandas as pd
import pytest

from housing_dagster.indexes import fit_index, make_pairs
from tests.helpers import SALES, build, query, write_study
from tests.prices.markets import simulate_pairs, with_screen
from tests.prices.towns import boom_and_bust, bust_trial, simulate_town


@pytest.mark.calibration
def test_the_default_keeps_a_bust_that_the_trim_flattens():
    found = pd.DataFrame(bust_trial(seed) for seed in range(100)).mean()
    assert abs(found.bust_error) < 0.015
    assert 0.90 <= found.covered <= 0.98
    assert bust_trial(0, trim=(0.05, 0.95))["bust_error"] > 0.04


def test_it_takes_wild_prices_and_spares_long_holds():
    frame, _ = simulate_pairs(np.random.default_rng(0), 20_000, walk=0.06)
    wild = frame.index % 100 == 0
    frame.loc[wild, "second_price"] *= 10
    outside = with_screen(frame).trimmed
    assert outside[wild].all()
    long = (frame.second_date - frame.first_date).dt.days > 1000
    for held in (long, ~long):
        assert outside[held & ~wild].mean() == pytest.approx(0.0027, abs=0.002)


def test_flips_cannot_widen_their_own_limit():
    rng = np.random.default_rng(0)
    frame, _ = simulate_pairs(rng, 5000)
    flipped = ((frame.second_date - frame.first_date).dt.days < 400) & (frame.index % 2 == 0)
    frame.loc[flipped, "second_price"] *= np.exp(rng.normal(0.7, 0.1, flipped.sum()))
    outside = with_screen(frame).trimmed
    assert outside[flipped].mean() > 0.9
    assert outside[~flipped].mean() < 0.01


def test_rounding_is_not_an_outlier_and_a_few_pairs_are_not_screened():
    sales, _ = simulate_town(0, homes=300, step=12, noise=0, walk=0)
    assert not make_pairs(sales.assign(price=sales.price.round(-2))).trimmed.any()
    few, _ = simulate_pairs(np.random.default_rng(0), 12, quarters=6)
    few.loc[0, "second_price"] *= 10
    assert not with_screen(few).trimmed.any()


def test_case_shiller_keeps_its_own_weights():
    sales, _ = simulate_town(0, index=boom_and_bust)
    ours, gls = (fit_index(sales, name).levels for name in ("case_shiller", "gls"))
    assert np.log(ours / gls).abs().max() > 0.005


@pytest.mark.slow
def test_a_study_stores_the_residuals_and_weights_that_make_its_index(tmp_path):
    sales, _ = simulate_town(0, homes=1500, wild=0.02)
    config = SALES + "[price_index]\nestimators = ['bmn', 'case_shiller']\nscreen_deviations = 2.5"
    built = build(write_study(tmp_path, config, sales=sales), until="pair_weights")
    pairs = query(tmp_path, "FROM pair_weights")
    assert pairs.trimmed.sum() == built["repeat_pairs"].excluded["outlier"] > 20
    assert pairs.trimmed.sum() == make_pairs(sales, screen_deviations=2.5).trimmed.sum()
    assert list(pairs.trimmed) == list(pairs.standardized_residual.abs() > 2.5)
    assert list(pairs.trimmed) == list(pairs.weight == 0)
    assert pairs.weight[~pairs.trimmed].mean() == pytest.approx(1)

    index = query(tmp_path, "FROM price_index WHERE estimator = 'case_shiller'")
    first, second = (
        np.eye(len(index))[index.period.searchsorted(pairs[date], "right") - 1]
        for date in ("first_date", "second_date")
    )
    growth, root = np.log(pairs.second_price / pairs.first_price), np.sqrt(pairs.weight)
    expected = np.linalg.lstsq((second - first)[:, 1:] * np.c_[root], growth * root)[0]
    assert list(np.log(index["level"] / 100)[1:]) == pytest.approx(expected)
    assert list(pairs.residual) == pytest.approx(list(growth - (second - first)[:, 1:] @ expected))
