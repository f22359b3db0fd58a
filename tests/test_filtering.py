import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from housing_dagster.estimators.base import NotEstimable
from housing_dagster.estimators.filtering import filtering_rate, structural_model
from tests.filtering_trials import PLANTED, filtering_trials, simulate_income_pairs
from tests.helpers import SALES, build, query, reasons, write_study

CPI = '[cpi]\npath = "cpi.csv"\n'
CPI_ROWS = "date,value\n2000,100\n2001,100\n2004,125\n2015,200\n2017,200\n2018,250\n2019,250\n"


@pytest.fixture(scope="module")
def pairs():
    return simulate_income_pairs(seed=0, homes=1000)


def test_the_rate_and_its_error_match_statsmodels(pairs):
    own = pairs[pairs.market == "12060"]
    expected = sm.OLS(own.log_income_change, own.years).fit("pinv", "cluster", {"groups": own.home})
    fit = filtering_rate(own.log_income_change.values, own.years.values, own.home.values)
    assert (fit.value, fit.std_error) == pytest.approx((expected.params.years, expected.bse.years))


def test_the_structural_model_matches_textbook_2sls_with_dummies(pairs):
    effects = pd.get_dummies(pairs.market, dtype=float).to_numpy()
    x = np.column_stack([pairs.years, pairs.log_price_change, effects])
    z = np.column_stack([pairs.years, pairs.hpi_ratio, effects])
    inverse = np.linalg.inv(z.T @ x)
    estimate = inverse @ z.T @ pairs.log_income_change
    scores = effects.T @ (z * (pairs.log_income_change.to_numpy() - x @ estimate)[:, None])
    n, g = effects.shape
    covariance = inverse @ scores.T @ scores @ inverse.T * g / (g - 1) * (n - 1) / (n - 3)

    terms = structural_model(pairs).terms.values()
    assert [term.value for term in terms] == pytest.approx(estimate[:2], rel=1e-8)
    assert [term.std_error**2 for term in terms] == pytest.approx(np.diag(covariance)[:2], rel=1e-7)
    least_squares = np.linalg.lstsq(x, pairs.log_income_change)[0][1]
    assert least_squares > PLANTED["log_price_change"] + 0.1


def test_structural_intervals_come_from_refitting_without_each_market(pairs):
    full = structural_model(pairs).terms["years"]
    refits = [structural_model(pairs[pairs.market != m]).terms["years"] for m in set(pairs.market)]
    error = np.sqrt(11 / 12 * sum((refit.value - full.value) ** 2 for refit in refits))
    assert full.ci_high - full.value == pytest.approx(2.200985 * error)


def test_intervals_cover_the_planted_values():
    trials = filtering_trials(range(400), homes=400).groupby("quantity")
    assert trials.covered.mean().between(0.92, 0.98).all()
    assert (trials.error.mean().abs() < 3 * trials.error.sem()).all()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda p: p.assign(market="one"), "at least 2 markets"),
        (lambda p: p.assign(hpi_ratio=1.3), "do not vary apart"),
        (lambda p: p.assign(hpi_ratio=2 * p.years), "do not vary apart"),
        (lambda p: p.assign(hpi_ratio=np.random.default_rng(0).random(len(p))), "weak instrument"),
    ],
)
def test_an_unidentified_model_says_why(pairs, change, reason):
    with pytest.raises(NotEstimable, match=reason):
        structural_model(change(pairs))


def test_the_papers_rules_apply_and_the_price_indexs_do_not(tmp_path):
    rows = [
        ("a,2000-01-01,100000,50000,80000,0.3,1990", None),
        ("a,2004-01-01,900000,75000,700000,0.3,1991", None),
        ("flip,2000-01-01,100000,50000,80000,,1990", None),
        ("flip,2000-04-01,100000,51000,80000,,1990", None),
        ("b,2000-01-01,2000001,50000,900000,0.3,1990", "high_price"),
        ("c,2000-01-01,100000,50000,19999,0.3,1990", "low_loan_to_value"),
        ("d,2000-01-01,100000,12000,80000,0.3,1990", "low_income"),
        ("e,2000-01-01,100000,1199988,80000,0.3,1990", "high_income"),
        ("f,2000-01-01,100000,50000,80000,1.01,1990", "high_debt_to_income"),
        ("g,2000-01-01,100000,50000,80000,0.3,1900", "built_too_early"),
        ("h,2000-01-01,100000,50000,80000,0.3,", "missing_year_built"),
        ("i,2000-01-01,100000,,80000,0.3,1990", "missing_income"),
        ("j,2002-01-01,100000,50000,80000,0.3,1990", "no_cpi"),
        ("k,2000-01-01,100000,50000,80000,0.3,1950", None),
        ("k,2004-01-01,100000,50000,80000,0.3,2003", None),
        ("l,2000-01-01,100000,50000,80000,0.3,1990", None),
        ("l,2001-01-01,100000,92000,80000,0.3,1990", None),
    ]
    header = "property_id,sale_date,price,buyer_income,loan_amount,debt_to_income,year_built\n"
    sales = header + "\n".join(row for row, _ in rows)
    build(write_study(tmp_path, SALES + CPI, sales=sales, cpi=CPI_ROWS))

    expected = {number: why for number, (_, why) in enumerate(rows, start=2) if why}
    assert reasons(tmp_path, "buyer_arrivals") == expected
    assert reasons(tmp_path, "income_pairs") == {16: "tear_down", 18: "trimmed_income_change"}
    assert {3, 5} <= set(reasons(tmp_path, "repeat_pairs"))
    pairs = query(tmp_path, "FROM income_pairs").set_index("property_id")
    assert list(pairs.index) == ["a", "flip"]
    columns = ["first_real_income", "second_real_income", "years", "log_price_change", "first_age"]
    assert list(pairs.loc["a", columns]) == pytest.approx([125_000, 150_000, 4, np.log(9), 11])
    rates = query(tmp_path, "SELECT market, rate IS NULL, status FROM filtering_rates")
    assert rates.values.tolist() == [["all", True, "fewer than min_pairs = 30 pairs"]]


def test_the_instrument_is_the_metros_index_else_the_divisions(tmp_path):
    sales = "property_id,market,state,sale_date,price,buyer_income\n" + "".join(
        f"a,{place},{day},100000,50000\n"
        for place in ("own,VA", "gap,va", "unlisted,51", "nowhere,")
        for day in ("2000-02-10", "2004-06-30")
    )
    hpi = """
        area,year,quarter,value
        own,2000,1,100
        own,2004,2,150
        own,2004,3,999
        gap,2000,1,10
        gap,2004,3,999
        DV_SA,2000,1,200
        DV_SA,2004,2,240
    """
    config = SALES + CPI + '[house_price_indexes]\npath = "hpi.csv"'
    built = build(write_study(tmp_path, config, sales=sales, cpi=CPI_ROWS, hpi=hpi))

    found = query(tmp_path, "SELECT market, index_source, hpi_ratio FROM hpi_instruments")
    assert found.fillna(0).values.tolist() == [
        ["gap", "division", 1.2],
        ["nowhere", "none", 0],
        ["own", "metro", 1.5],
        ["unlisted", "division", 1.2],
    ]
    assert built["hpi_instruments"].notes[0].startswith("1 pairs have no index")
    assert query(tmp_path, "FROM filtering_structural").estimate.isna().all()


def test_survey_pairs_need_a_new_household_of_the_same_tenure(tmp_path):
    survey = """
        property_id,survey_year,move_in_year,income,tenure
        new,2015,2014,40000,2
        new,2017,2014,99000,2
        new,2019,2018,60000,2
        misremembered,2015,2014,40000,1
        misremembered,2017,2015,40000,2
        stayed,2015,2015,40000,1
        stayed,2017,2015,45000,1
        vacant,2015,-6,-6,-6
    """
    config = CPI + '[housing_survey]\npath = "survey.csv"\nmissing = [-6]'
    build(write_study(tmp_path, config, survey=survey, cpi=CPI_ROWS))

    assert reasons(tmp_path, "survey_arrivals") == {
        3: "not_a_recent_arrival",
        9: "missing_move_in_year",
    }
    assert reasons(tmp_path, "income_pairs") == {6: "tenure_changed", 8: "same_household"}
    (pair,) = query(tmp_path, "FROM income_pairs").itertuples()
    assert (pair.sample, pair.years) == ("survey_renters", 4)
    assert pair.log_income_change == pytest.approx(np.log(1.5 / 1.25))
