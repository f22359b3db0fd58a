"""The six estimators, against other software, hand calculations and planted truth."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from linearmodels.iv import IV2SLS

from housing_dagster.estimators.sales.pairs import finest_frequency
from housing_dagster.indexes import NotEstimable, fit_index, make_pairs
from tests.helpers import SALES, build, market_sales, query, write_study
from tests.prices.markets import simulate_pairs, with_default_trim, yearly

ESTIMATORS = ["bmn", "case_shiller", "gls", "huber", "arithmetic_value", "arithmetic_equal"]
FRAME = simulate_pairs(np.random.default_rng(1), 2000, quarters=12, tails=5, sales=3)[0]
GROWTH = np.log(FRAME.second_price / FRAME.first_price).to_numpy()
FIRST, SECOND = (
    pd.get_dummies(pd.concat([FRAME.first_date, FRAME.second_date]), dtype=float)
    .to_numpy()
    .reshape(2, len(FRAME), -1)
)
MONTHS = 3 * (SECOND - FIRST) @ np.arange(12)
BY_HOME = {"cov_type": "cluster", "cov_kwds": {"groups": FRAME.property_id}}


def table(frame, estimator, frequency="quarter", **options):
    rows = fit_index(frame, estimator, frequency=frequency, **options).table
    return rows.assign(log=np.log(rows["level"] / 100))


def test_three_pairs_match_a_hand_calculation():
    # Growth of 0.1, 0.1 and 0.5 around a triangle leaves a misfit of 0.3, shared equally.
    index = table(yearly((2000, 2001, 0.1), (2001, 2002, 0.1), (2000, 2002, 0.5)), "bmn", "year")
    assert list(index.log) == pytest.approx([0, 0.2, 0.4])
    assert list(index.log_std_error) == pytest.approx([0, *[np.sqrt(0.03 * 2 / 3)] * 2])


def test_arithmetic_indexes_of_two_homes_match_a_hand_calculation():
    pairs = yearly((2000, 2001, 0), (2000, 2001, 0))
    pairs = pairs.assign(first_price=[100, 300], second_price=[200, 300])
    assert table(pairs, "arithmetic_value", "year")["level"][1] == pytest.approx(125)
    assert table(pairs, "arithmetic_equal", "year")["level"][1] == pytest.approx(150)


@pytest.mark.parametrize(("base", "omitted"), [(None, 0), ("2001Q2", 5)])
@pytest.mark.parametrize(
    ("estimator", "degree"), [("bmn", 1), ("gls", 1), ("case_shiller", 1), ("case_shiller", 2)]
)
def test_least_squares_match_statsmodels_from_any_base(estimator, degree, base, omitted):
    dummies = np.delete(SECOND - FIRST, omitted, axis=1)
    squares = sm.OLS(GROWTH, dummies).fit().resid ** 2
    fitted = sm.OLS(squares, np.vander(MONTHS, degree + 1)).fit().fittedvalues
    variance = {"bmn": np.ones(len(FRAME)), "gls": MONTHS, "case_shiller": fitted}[estimator]
    model = sm.WLS(GROWTH, dummies, weights=1 / variance)

    form = ["linear", "quadratic"][degree - 1]
    index = table(FRAME, estimator, base=base, variance=form)
    assert index.loc[omitted, ["level", "log_std_error"]].tolist() == [100, 0]
    index = index.drop(omitted)
    assert list(index.log) == pytest.approx(model.fit().params, abs=1e-9)
    assert list(index.log_std_error) == pytest.approx(model.fit().bse, abs=1e-9)
    assert list(index.clustered_log_std_error) == pytest.approx(model.fit(**BY_HOME).bse, abs=1e-9)


def test_huber_matches_statsmodels():
    expected = sm.RLM(GROWTH, (SECOND - FIRST)[:, 1:]).fit(conv="coefs", tol=1e-12)
    index = table(FRAME, "huber")[1:]
    # statsmodels scales the median by 0.67449, and MASS, which we follow, by 0.6745.
    assert list(index.log) == pytest.approx(expected.params, abs=1e-6)
    assert list(index.log_std_error) == pytest.approx(expected.bse, rel=1e-4)


@pytest.mark.parametrize("estimator", ["arithmetic_value", "arithmetic_equal"])
def test_arithmetic_indexes_match_instrumental_variables_from_another_base(estimator):
    prices = SECOND * np.c_[FRAME.second_price] - FIRST * np.c_[FRAME.first_price]
    prices /= np.c_[FRAME.first_price] if estimator == "arithmetic_equal" else 1e5
    others = np.arange(12) != 5
    model = IV2SLS(-prices[:, 5], None, prices[:, others], (SECOND - FIRST)[:, others])
    classical = model.fit(cov_type="unadjusted", debiased=True)
    clustered = model.fit(cov_type="clustered", clusters=FRAME.property_id, debiased=True)

    index, deflator = table(FRAME, estimator, base="2001-04")[others], classical.params
    assert list(index["level"]) == pytest.approx(list(100 / deflator))
    assert list(index.log_std_error) == pytest.approx(list(classical.std_errors / deflator))
    assert list(index.clustered_log_std_error) == pytest.approx(
        list(clustered.std_errors / deflator)
    )


def test_a_year_as_the_base_and_smoothing_are_linear_combinations():
    expected = sm.OLS(GROWTH, (SECOND - FIRST)[:, 1:]).fit()
    less_2001 = np.r_[[0] * 3, [-1 / 4] * 4, [0] * 4]
    index = table(FRAME, "bmn", base=2001, smoothing=3)
    assert index.log[4:8].sum() == pytest.approx(0)
    last, around_ninth = np.eye(11)[10], np.eye(11)[8:].mean(axis=0)
    for weights, row, level, error in (
        (last, 11, "level", "log_std_error"),
        (last, 11, "smoothed_level", "smoothed_log_std_error"),
        (around_ninth, 10, "smoothed_level", "smoothed_log_std_error"),
    ):
        test = expected.t_test(weights + less_2001)
        assert np.log(index[level][row] / 100) == pytest.approx(test.effect.item())
        assert index[error][row] == pytest.approx(test.sd.item())


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.calibration
def test_intervals_cover_the_true_index(estimator):
    # Each is tested where its classical errors are meant to hold.
    noise, walk = (0, 0.04) if estimator == "gls" else (0.07, 0.04)
    covered = []
    for seed in range(200):
        frame, truth = simulate_pairs(np.random.default_rng(seed), 1000, 12, noise=noise, walk=walk)
        index = table(frame, estimator)
        target = truth[1] + estimator.startswith("arithmetic") * walk**2 / 2 * np.arange(12)
        errors = index[["log_std_error", "clustered_log_std_error"]]
        covered.append(errors.gt((index.log - target).abs() / 1.96, axis=0)[1:].mean())
    assert pd.DataFrame(covered).mean().between(0.92, 0.98).all()


def test_noise_volatility_and_the_mean_value_are_recovered():
    frame, truth = simulate_pairs(np.random.default_rng(0), 100_000, noise=0.07, walk=0.06)
    result = fit_index(frame, frequency="quarter")
    assert result.variance.sale_noise == pytest.approx(0.07, rel=0.05)
    assert result.variance.annual_volatility == pytest.approx(2 * 0.06, rel=0.02)
    trimmed = fit_index(with_default_trim(frame), frequency="quarter").variance
    assert trimmed.sale_noise == pytest.approx(0.07, rel=0.05)
    mean_value = truth[1] + 0.06**2 / 2 * np.arange(24)
    assert list(np.log(result.table.mean_level / 100)) == pytest.approx(mean_value, abs=0.01)
    assert np.log(result.table["level"] / 100).iloc[-1] < mean_value[-1] - 0.03


@pytest.mark.parametrize("form", ["linear", "quadratic"])
def test_a_falling_variance_is_held_positive_so_that_every_pair_keeps_its_weight(form):
    rng = np.random.default_rng(2)
    frame, _ = simulate_pairs(rng, 2000, walk=0)
    short = (frame.second_date - frame.first_date).dt.days < 500
    frame.loc[short, "second_price"] *= np.exp(rng.normal(0, 0.6, short.sum()))
    result = fit_index(frame, frequency="quarter", variance=form)
    assert result.variance.constrained
    assert list(result.levels) == pytest.approx(list(table(frame, "bmn")["level"]))


def test_a_long_stretch_with_no_sales_is_a_gap_and_cannot_be_the_base():
    pairs = yearly((2000, 2003, 0.3), (2003, 2007, 0.4), (2000, 2007, 0.7))
    index = table(pairs, "bmn", "year", smoothing=3)
    assert list(index.status) == ["ok", "empty", "empty", "ok", "gap", "gap", "gap", "ok"]
    expected = [0, 0.1, 0.2, 0.3, np.nan, np.nan, np.nan, 0.7]
    assert list(index.log) == pytest.approx(expected, nan_ok=True)
    assert list(index.smoothed_level) == pytest.approx(list(index["level"]), nan_ok=True)
    for base in (2001, 2005, 1990):
        with pytest.raises(NotEstimable, match=f"base period {base} has no estimate"):
            table(pairs, "bmn", "year", base=base)


@pytest.mark.slow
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

    rows = query(tmp_path, "FROM price_index")
    rows = rows[rows.estimator.isin(ESTIMATORS)]
    assert set(rows.estimator) == set(ESTIMATORS)
    for _, index in rows[rows.market == "gaps"].groupby("estimator"):
        assert list(index.status) == ["ok", "empty", "ok", "unlinked", "unlinked"]
        assert list(index.imputed) == [False, True, False, True, True]
        assert list(index.level) == pytest.approx([100, 120, 144, np.nan, np.nan], nan_ok=True)
        assert index.log_std_error[index.imputed].isna().all()
    lonely = rows[rows.market == "lonely"]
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
    frame = FRAME.copy()
    frame.loc[0, "first_date"] = pd.Timestamp("1950-01-01")
    assert table(frame, "bmn", "year").base_period[0].year == 2000


def test_the_library_gives_the_assets_numbers_from_sales(tmp_path):
    sales = market_sales(["a"])
    config = SALES + '[price_index]\nbase = 2001-01-01\nestimators = "huber"\nsmoothing = 3'
    build(write_study(tmp_path, config, sales=sales), until="price_index")
    result = fit_index(pd.concat([sales, sales[:9]]), "huber", base="2001-01", smoothing=3)
    numbers = ["level", "clustered_log_std_error", "mean_level", "smoothed_level"]
    pd.testing.assert_frame_equal(
        query(tmp_path, "FROM price_index")[numbers], result.table[numbers]
    )
    stored = query(tmp_path, "FROM index_variance").iloc[0]
    assert f"Sale noise {stored.sale_noise:.3f}" in result.summary()
    assert list(result.plot().axes[0].lines[0].get_ydata()) == list(result.levels)
    assert make_pairs(sales, trim=(0.05, 0.95)).trimmed.mean() == 0.1


def test_the_library_does_not_load_dagster():
    script = "import sys, housing_dagster.indexes; sys.exit('dagster' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"second_price": 0}, {}, "second_price is not a number above 0 in 2,000 rows"),
        ({"first_date": "01/02/2000"}, {}, "first_date is neither a date"),
        ({"first_date": "2030-01-01"}, {}, "second_date is not after first_date"),
        ({"first_date": "1900-01-01"}, {}, "first_date is a placeholder"),
        ({"market": FRAME.index % 2}, {}, "several markets"),
        ({"sale_date": "2000-01-01"}, {}, "no column 'price'"),
        ({}, {"estimator": "ols"}, "Input should be 'bmn'"),
        ({}, {"smoothing": 4}, "odd number"),
        ({}, {"base": "spring"}, "a month, a quarter or a year"),
    ],
)
def test_the_library_names_what_is_wrong(change, options, message):
    with pytest.raises(ValueError, match=message):
        fit_index(FRAME.assign(**change), **options)
