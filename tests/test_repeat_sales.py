import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from housing_dagster.estimators.pairs import Pairs, finest_frequency
from housing_dagster.estimators.repeat_sales import bmn, case_shiller
from tests.helpers import SALES, build, query, write_study
from tests.markets import simulate_pairs


def dummies(pairs):
    identity = np.eye(len(pairs.periods))
    return (identity[pairs.second] - identity[pairs.first])[:, 1:]


def test_three_pairs_match_a_hand_calculation():
    # Growth of 0.1, 0.1 and 0.5 around a triangle leaves a misfit of 0.3, shared equally.
    frame = pd.DataFrame(
        {
            "first_date": ["2000-06-01", "2001-06-01", "2000-06-01"],
            "second_date": ["2001-06-01", "2002-06-01", "2002-06-01"],
            "first_price": 1.0,
            "second_price": np.exp([0.1, 0.1, 0.5]),
        }
    )
    fit = bmn(Pairs.from_frame(frame, "year"))
    assert fit.log_index == pytest.approx([0, 0.2, 0.4])
    assert fit.std_error == pytest.approx([0, np.sqrt(0.03 * 2 / 3), np.sqrt(0.03 * 2 / 3)])


def test_case_shiller_matches_three_statsmodels_regressions():
    pairs = Pairs.from_frame(simulate_pairs(np.random.default_rng(1), 3000)[0], "quarter")
    residual = sm.OLS(pairs.log_growth, dummies(pairs)).fit().resid
    variance = sm.OLS(residual**2, sm.add_constant(pairs.months_held)).fit().fittedvalues
    expected = sm.WLS(pairs.log_growth, dummies(pairs), weights=1 / variance).fit()

    fit = case_shiller(pairs)
    assert not fit.variance.constrained
    assert fit.log_index[1:] == pytest.approx(expected.params, abs=1e-10)
    assert fit.std_error[1:] == pytest.approx(expected.bse, abs=1e-10)


def test_a_falling_variance_is_held_flat_so_that_every_pair_keeps_its_weight():
    rng = np.random.default_rng(2)
    frame, _ = simulate_pairs(rng, 2000, walk=0)
    short = (frame.second_date - frame.first_date).dt.days < 500
    frame.loc[short, "second_price"] *= np.exp(rng.normal(0, 0.6, short.sum()))
    pairs = Pairs.from_frame(frame, "quarter")

    fit = case_shiller(pairs)
    assert fit.variance.constrained
    assert fit.log_index == pytest.approx(bmn(pairs).log_index)


@pytest.mark.parametrize("estimator", [bmn, case_shiller])
def test_intervals_cover_the_true_index(estimator):
    covered = []
    for seed in range(300):
        frame, truth = simulate_pairs(np.random.default_rng(seed), 1500, quarters=12)
        fit = estimator(Pairs.from_frame(frame, "quarter"))
        covered.append(np.abs(fit.log_index - truth[1])[1:] < 1.96 * fit.std_error[1:])
    assert 0.92 <= np.mean(covered) <= 0.98


def test_empty_and_unlinked_periods_and_thin_markets_are_marked(tmp_path):
    sales = """
        property_id,market,sale_date,price
        a,gaps,2000-06-01,100000
        a,gaps,2002-06-01,144000
        b,gaps,2000-06-01,200000
        b,gaps,2002-06-01,288000
        c,gaps,2003-06-01,100000
        c,gaps,2004-06-01,500000
        d,lonely,2003-06-01,100000
    """
    config = SALES + '[price_index]\nfrequency = "year"\ntrim = [0, 1]'
    build(write_study(tmp_path, config, sales=sales))

    for _, index in query(tmp_path, "FROM price_index WHERE market = 'gaps'").groupby("estimator"):
        assert list(index.status) == ["ok", "empty", "ok", "unlinked", "unlinked"]
        assert list(index.imputed) == [False, True, False, True, True]
        assert list(index.level) == pytest.approx([100, 120, 144, np.nan, np.nan], nan_ok=True)
        assert index.log_std_error[index.imputed].isna().all()
    lonely = query(tmp_path, "FROM price_index WHERE market = 'lonely'")
    assert lonely.level.isna().all()
    assert set(lonely.status) == {"the market has no repeat pairs"}
    tests = query(tmp_path, "FROM tier_test ORDER BY market")
    assert list(tests.status) == ["2 pairs; 3 tiers need 90", "the market has no repeat pairs"]


@pytest.mark.parametrize(
    ("size", "dates", "expected"),
    [(3000, "MS", "month"), (400, "MS", "quarter"), (60, "MS", "year"), (3000, "YS", "year")],
)
def test_auto_takes_the_finest_frequency_that_the_data_carry(size, dates, expected):
    days = pd.date_range("2000-01-01", "2005-12-01", freq=dates).to_numpy()
    first, second = np.sort(np.random.default_rng(0).choice(days, (2, size)), axis=0)
    assert finest_frequency(pd.DataFrame({"first_date": first, "second_date": second})) == expected


def test_a_stray_early_sale_is_not_the_base():
    frame, _ = simulate_pairs(np.random.default_rng(3), 1000)
    frame.loc[0, "first_date"] = pd.Timestamp("1950-01-01")
    pairs = Pairs.from_frame(frame, "year")
    assert pairs.periods[bmn(pairs).base].year == 2000
