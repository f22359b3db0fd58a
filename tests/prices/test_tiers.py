"""Tiers, against planted truth and plain NumPy. benchmarks/ has the longer simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from housing_dagster.estimators.prices.tiers import bootstrap as tier_bootstrap
from housing_dagster.estimators.prices.tiers import kernel
from housing_dagster.estimators.prices.tiers.fit import MIN_PAIRS_PER_TIER
from housing_dagster.indexes import NotEstimable, fit_index, fit_tiers
from tests.prices.markets import simulate_pairs, tier_trials, with_default_trim

pytestmark = pytest.mark.slow
RULES = ["pair_average", "first_sale", "second_sale", "property_average"]
CHAINS = simulate_pairs(np.random.default_rng(0), 3000, quarters=10, sales=4)[0]
QUICK = {"quarters": 12, "walk": 0.06}


def fit(frame, count=3, **options):
    return fit_tiers(frame, count, **{"replications": 60, "frequency": "quarter"} | options)


def by_tier(result, column):
    return result.table.pivot(index="tier", columns="period", values=column).to_numpy()


@pytest.mark.parametrize(
    "case",
    [
        {},
        {"trim": True},
        {"trim": True, "tails": 5},
        {"sales": 3, "noise": 0.1},
        {"screened": True, "tails": 5, "outliers": 0.01},
    ],
    ids=str,
)
@pytest.mark.calibration
def test_a_market_with_no_tiers_shows_none(case):
    found = tier_trials(160, 4000, 80, **QUICK | case)
    assert found.raw_gap > 0.06
    assert abs(found.gap) < found.raw_gap / 10
    assert 0.02 <= found.rejected <= 0.09
    assert 0.92 <= found.covered <= 0.98


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.calibration
def test_each_rule_has_its_own_bias_and_recovers_a_true_gap(rule):
    market = {"sales": 3 if rule == "property_average" else 2, "options": {"rule": rule}}
    none = tier_trials(12, 30_000, 50, trim=True, **market)
    assert np.sign(none.raw_gap) == (-1 if rule == "first_sale" else 1)
    assert abs(none.gap) < 0.01 < abs(none.raw_gap) / 3
    some = tier_trials(12, 30_000, 60, trim=True, gap=0.15, **market)
    assert some.gap == pytest.approx(0.15, abs=0.02)
    assert some.rejected == 1


@pytest.mark.calibration
def test_a_true_gap_is_recovered_under_the_screen():
    found = tier_trials(12, 30_000, 60, screened=True, outliers=0.01, gap=0.15)
    assert found.gap == pytest.approx(0.15, abs=0.02)


@pytest.mark.calibration
def test_iterating_restores_what_misplaced_homes_hide_and_its_bands_cover():
    once = tier_trials(10, 20_000, 50, trim=True, gap=0.15, options={"iterations": 0})
    assert once.gap < 0.13
    assert 0.92 <= tier_trials(100, 4000, 80, gap=0.15, **QUICK).covered <= 0.98


@pytest.mark.calibration
def test_true_tiers_are_found_even_when_the_bias_hides_them():
    found = tier_trials(20, 10_000, 100, gap=-0.1)
    assert abs(found.raw_gap) < 0.03
    assert found.gap == pytest.approx(-0.1, abs=0.02)
    assert found.rejected >= 0.9


@pytest.mark.parametrize(
    ("tails", "setting", "used"),
    [
        (None, "auto", "normal"),
        (4, "auto", "residual"),
        (4, "normal", "normal"),
        (None, "residual", "residual"),
    ],
)
def test_fat_tails_switch_to_resampling_unless_the_setting_chooses(tails, setting, used):
    frame, _ = simulate_pairs(np.random.default_rng(0), 3000, tails=tails)
    assert set(fit(frame, bootstrap=setting).table.bootstrap) == {used}


@pytest.mark.parametrize("rule", RULES)
def test_raw_tiers_and_cut_offs_follow_the_rule(rule):
    frame = CHAINS.sample(frac=1, random_state=0)
    index = np.log(fit_index(frame, "bmn", frequency="quarter").levels / 100)
    sales = pd.concat(
        frame[["property_id"]].assign(date=frame[f"{end}_date"], price=frame[f"{end}_price"])
        for end in ("first", "second")
    )
    sales["value"] = np.log(sales.price) - sales.date.map(index)
    first, second = sales.value.to_numpy().reshape(2, -1)
    homes = sales.drop_duplicates().groupby("property_id").value.mean()
    values = [(first + second) / 2, first, second, frame.property_id.map(homes).to_numpy()]
    value = values[RULES.index(rule)]
    cuts = np.sort(value)[[750, 1500, 2250]]
    tier = np.searchsorted(cuts, value, "right")

    result = fit(frame, 4, rule=rule)
    expected = [fit_index(frame[tier == n], "bmn", frequency="quarter").levels for n in range(4)]
    assert by_tier(result, "raw_level") == pytest.approx(np.array(expected))
    last = result.cutoffs.groupby("tier").tail(1)
    assert list(last.lower_price[1:]) == list(last.upper_price[:-1])
    assert list(last.lower_price[1:]) == pytest.approx(np.exp(cuts + index.iloc[-1]))


@pytest.mark.parametrize("rule", ["second_sale", "property_average"])
def test_a_compiled_replication_matches_dummy_regressions(rule, monkeypatch):
    calls, replicate = [], tier_bootstrap.replicate
    monkeypatch.setattr(
        tier_bootstrap, "replicate", lambda *given: calls.append(given) or replicate(*given)
    )
    fit(with_default_trim(CHAINS), 5, rule=rule, bootstrap="residual")
    design, draws, keys, *_ = calls[0]
    rows = np.empty_like(draws.start)
    kernel._choose_rows(draws, keys[0], rows)
    assert ((draws.start <= rows) & (rows < draws.start + draws.choices)).all()

    error, walk = draws.table[rows].T.astype(float)
    first, second = design.cell_first[design.cell], design.cell_second[design.cell]
    growth, dummies = (
        draws.mean_growth + draws.scale * error,
        np.eye(10)[second] - np.eye(10)[first],
    )

    def index(own):
        return np.r_[0, np.linalg.lstsq(dummies[own, 1:], growth[own])[0]]

    pooled = index(slice(None))
    value = draws.steady_price + draws.price_per_error * error + draws.price_per_walk * walk
    value -= design.first_weight * pooled[first] + design.second_weight * pooled[second]
    value = np.bincount(design.group, value)[design.group] if len(design.group) else value
    tier = (stats.rankdata(value, "ordinal") - 1) * 5 // len(value)
    expected = [*(index(tier == n) for n in range(5)), pooled]
    assert replicate(design, draws, keys[:1], 1)[0] == pytest.approx(np.array(expected), abs=1e-6)


def test_the_threads_do_not_change_the_numbers_but_the_seed_does():
    one, three, other = (
        fit(CHAINS, replications=450, **options)
        for options in ({"threads": 1}, {"threads": 3}, {"seed": 1})
    )
    pd.testing.assert_frame_equal(one.table, three.table, check_exact=True)
    pd.testing.assert_frame_equal(one.tests, three.tests, check_exact=True)
    assert not one.table.equals(other.table)


def test_the_papers_tables_and_figures():
    result = fit(
        simulate_pairs(np.random.default_rng(0), 20_000)[0], iterations=0, replications=300
    )
    bias = np.log(by_tier(result, "raw_level") / by_tier(result, "level"))
    assert by_tier(result, "log_bias") == pytest.approx(bias)
    lines = [stats.linregress(3 * np.arange(24), each) for each in bias]
    expected = [[line.intercept, line.slope, line.rvalue**2] for line in lines]
    assert result.bias.to_numpy()[:, 1:] == pytest.approx(np.array(expected))
    assert (result.bias.r_squared[[0, 2]] > 0.95).all()
    assert list(result.tests.hypothesis) == ["all", "1=2", "1=3", "2=3"]
    assert list(result.tests.df) == [46, 23, 23, 23]
    assert list(result.tests.critical_value[:2]) == pytest.approx([71.20, 41.64], abs=0.01)
    for figure, line, column in (("indexes", 0, "level"), ("bias", 0, "log_bias")):
        drawn = result.plot(figure).axes[0].lines[line].get_ydata()
        assert list(drawn) == list(by_tier(result, column)[0])
    assert list(result.plot("correction").axes[0].lines[3].get_ydata()) == list(
        by_tier(result, "level")[2]
    )
    assert "Tests of no tiers" in result.summary()


def test_another_base_moves_levels_and_errors_but_not_the_tests():
    usual, rebased = fit(CHAINS), fit(CHAINS, base="2002Q2")
    levels = by_tier(usual, "level")
    assert by_tier(rebased, "level") == pytest.approx(100 * levels / levels[:, -1:])
    errors = by_tier(rebased, "log_std_error")
    assert errors[:, [0, -1]] == pytest.approx(by_tier(usual, "log_std_error")[:, [-1, 0]])
    pd.testing.assert_frame_equal(usual.tests, rebased.tests)


def test_too_few_replications_give_a_reason_instead_of_a_statistic():
    tests = fit(simulate_pairs(np.random.default_rng(0), 3000)[0], replications=40).tests
    assert (tests.df[0], np.isnan(tests.p_value[0])) == (46, True)
    assert "singular" in tests.status[0]
    assert list(tests.status[1:]) == ["ok"] * 3


def test_a_period_that_a_tier_lacks_is_left_out_of_its_index_and_of_the_test():
    frame, _ = simulate_pairs(np.random.default_rng(0), 3000, quarters=8)
    in_last_quarter = frame.second_date == frame.second_date.max()
    result = fit(frame[~in_last_quarter | (frame.first_price < 120_000)], replications=100)
    assert list(by_tier(result, "status")[[0, 2], -1]) == ["ok", "empty"]
    assert list(by_tier(result, "replications")[[0, 2], -1]) == [100, 0]
    assert np.isnan(by_tier(result, "level")[2, -1])
    assert result.tests.df[0] == 2 * 6


def test_thin_data_are_told_which_frequency_would_work():
    frame, _ = simulate_pairs(np.random.default_rng(0), 4 * MIN_PAIRS_PER_TIER, quarters=44)
    assert 'frequency = "year" would work' in fit(frame).warnings[0]
    assert fit(frame, frequency="year").warnings == ()
    frame, _ = simulate_pairs(np.random.default_rng(0), 400, quarters=400)
    with pytest.raises(NotEstimable, match="no coarser frequency would work"):
        fit(frame, 8)
