import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

from housing_dagster.estimators.no_tier_model import fit_no_tier_model
from housing_dagster.estimators.pairs import Pairs
from housing_dagster.estimators.repeat_sales import bmn
from housing_dagster.estimators.tiers import fit_tiers
from tests.markets import simulate_pairs, summarize_tier_trials, tier_trial


@pytest.fixture(autouse=True)
def one_thread():
    with threadpool_limits(1):
        yield


@pytest.mark.parametrize("trim", [False, True])
def test_a_market_with_no_tiers_shows_none(trim):
    trials = [tier_trial(seed, 4000, 80, trim, quarters=12, walk=0.06) for seed in range(200)]
    summary = summarize_tier_trials(trials)
    assert summary["raw_gap"] > 0.07
    assert abs(summary["gap"]) < summary["raw_gap"] / 10
    assert 0.02 <= summary["rejected"] <= 0.09
    assert 0.92 <= summary["covered"] <= 0.98


def test_true_tiers_are_found_even_when_the_bias_hides_them():
    summary = summarize_tier_trials([tier_trial(seed, 10_000, 100, gap=-0.1) for seed in range(20)])
    assert abs(summary["raw_gap"]) < 0.03
    assert summary["gap"] == pytest.approx(-0.1, abs=0.02)
    assert summary["rejected"] >= 0.9


def test_raw_tiers_are_indexes_of_the_terciles_of_deflated_pair_averages():
    frame, _ = simulate_pairs(np.random.default_rng(0), 3000)
    pairs = Pairs.from_frame(frame, "quarter")
    index = bmn(pairs).log_index
    value = (
        np.log(frame.first_price * frame.second_price) - index[pairs.first] - index[pairs.second]
    )
    expected = [bmn(pairs.subset(pd.qcut(value.values, 3, False) == t)).log_index for t in range(3)]
    fit = fit_tiers(pairs, np.random.default_rng(0), replications=10)
    assert fit.raw_log_index == pytest.approx(np.array(expected))


def test_the_noise_is_recovered_from_a_heavily_trimmed_sample():
    frame, _ = simulate_pairs(np.random.default_rng(0), 80_000, noise=0.07, walk=0.04)
    pairs = Pairs.from_frame(frame, "quarter")
    pairs = pairs.subset(np.abs(pairs.log_growth / pairs.months_held - 0.003) < 0.006)
    limits = (-0.003 * pairs.months_held, 0.009 * pairs.months_held)
    model = fit_no_tier_model(pairs, bmn(pairs).log_index, 0, limits)

    assert model.variance.intercept == pytest.approx(2 * 0.07**2, rel=0.2)
    assert model.variance.per_month == pytest.approx(0.04**2 / 3, rel=0.1)
    growth, _ = next(model.draws(pairs, np.random.default_rng(0)))
    assert ((limits[0] <= growth) & (growth <= limits[1])).all()


def test_too_few_replications_give_a_reason_instead_of_a_statistic():
    joint, *neighbours = tier_trial(0, 3000, replications=40)[0].tests
    assert (joint.df, np.isnan(joint.p_value)) == (46, True)
    assert "singular" in joint.status
    assert [test.status for test in neighbours] == ["ok", "ok"]


def test_a_period_that_a_tier_lacks_is_left_out_of_its_index_and_of_the_test():
    frame, _ = simulate_pairs(np.random.default_rng(0), 3000, quarters=8)
    in_last_quarter = frame.second_date == frame.second_date.max()
    frame = frame[~in_last_quarter | (frame.first_price < 120_000)]
    fit = fit_tiers(Pairs.from_frame(frame, "quarter"), np.random.default_rng(0), replications=100)
    assert list(np.isnan(fit.log_index[[0, 2], -1])) == [False, True]
    assert fit.tests[0].df == 2 * 6
