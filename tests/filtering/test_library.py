"""Filtering from a DataFrame, and the check by linearmodels."""

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS

from housing_dagster.estimators.filtering import within_iv
from housing_dagster.filtering import NotEstimable, fit_rates, fit_structural, make_income_pairs
from housing_dagster.pipeline.execute import CheckFailed
from housing_dagster.results import read_table
from housing_dagster.simulate.calibration import METROS
from housing_dagster.simulate.demo import write_demo_inputs
from tests.filtering.trials import simulate_nation
from tests.helpers import build_only, query, write_study

CPI = pd.Series(100.0, pd.date_range("2000", "2020", freq="MS"))


def resales(rng, homes=4000):
    """Incomes fall by 0.5% a year. Some buyers are landlords, who are ever richer."""
    years = np.sort(rng.uniform(0, 19, (homes, 2)))
    landlord = rng.random(years.shape) < 0.15
    log_income = 11.3 - 0.005 * years + rng.normal(0, 0.2, years.shape) + 0.08 * years * landlord
    days = pd.Timestamp("2000") + pd.to_timedelta((365.25 * years).ravel().round(), "D")
    columns = {"property_id": np.repeat(np.arange(homes), 2), "sale_date": days, "price": 2e5}
    return pd.DataFrame(columns | {"buyer_income": np.exp(log_income).ravel()}), landlord.ravel()


@pytest.mark.parametrize(
    ("column", "landlords", "others", "reason"),
    [
        ("owner_occupied", False, True, "not_owner_occupied"),
        ("corporate_owner", True, False, "corporate_owner"),
        ("units", 3, 1, "several_units"),
    ],
)
def test_landlords_do_not_count_as_arrivals(column, landlords, others, reason):
    sales, landlord = resales(np.random.default_rng(0))
    assert fit_rates(sales, CPI).pooled.ci_low > 0
    result = fit_rates(sales.assign(**{column: np.where(landlord, landlords, others)}), CPI)
    assert result.pooled.ci_low < -0.005 < result.pooled.ci_high < 0
    assert result.pairs.attrs["excluded"][reason] == pytest.approx(landlord.sum(), abs=2)


def test_a_rate_by_hand():
    pairs = pd.DataFrame({"years": [1, 2, 3], "log_income_change": [0.1, -0.1, -0.2]})
    result = fit_rates(pairs, min_pairs=3)
    assert result.pooled.rate == pytest.approx(-0.7 / 14)
    assert "-5.0" in result.summary() and result.plot().axes[0].get_title() == "Filtering rates"
    assert "matched from HMDA" in fit_rates(pairs.assign(matched=True), min_pairs=3).summary()
    with pytest.raises(NotEstimable, match="fewer than min_pairs = 30"):
        fit_rates(pairs)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"cpi": None}, "need `cpi`"),
        ({}, {"min_pair": 3}, "Did you mean 'min_pairs'"),
        ({"buyer_income": "high"}, {}, "buyer_income is not a number"),
        ({"sale_date": "3/4/2010"}, {}, "sale_date is neither a date"),
        ({"owner_occupied": "perhaps"}, {}, "perhaps"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, options, message):
    sales, _ = resales(np.random.default_rng(0), 40)
    with pytest.raises(ValueError, match=message):
        fit_rates(sales.assign(**change), **{"cpi": CPI} | options)


def test_a_rule_that_removes_most_buyers_warns():
    sales, _ = resales(np.random.default_rng(0), 40)
    with pytest.warns(UserWarning, match="low_income removes most of the buyers"):
        make_income_pairs(sales.assign(buyer_income=sales.buyer_income / 1000), CPI)


def test_linearmodels_results_are_those_of_a_fit_with_dummies():
    pairs, _ = simulate_nation(0, 6000, metros=12)
    result = fit_structural(pairs.sample(frac=1, random_state=0))
    exogenous = pd.get_dummies(pairs.market, dtype=float).assign(years=pairs.years)
    dummies = IV2SLS(
        pairs.log_income_change, exogenous, pairs.log_price_change, pairs.hpi_ratio
    ).fit()
    theirs, terms = result.linearmodels(), ["years", "log_price_change"]
    assert list(result.baseline.estimate[terms]) == pytest.approx(list(dummies.params[terms]))
    assert list(theirs.params[terms]) == pytest.approx(list(dummies.params[terms]))
    assert list(theirs.std_errors[terms]) == pytest.approx(list(result.baseline.std_error[terms]))
    assert theirs.first_stage.diagnostics["partial.rsquared"].iloc[0] > 0.1
    assert "first-stage F" in result.summary() and len(result.plot().axes) == 2
    with pytest.raises(NotEstimable, match="at least 2 markets"):
        fit_structural(pairs.assign(market=1))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("filtering")
    write_demo_inputs(folder, homes_per_metro=1000, metros=METROS[:5])
    names = ("sales", "cpi", "house_price_indexes")
    write_study(folder, "".join(f'{name}.path = "raw/simulated_{name}.csv"\n' for name in names))
    build_only(folder, "filtering_rates", "filtering_structural")
    return folder


@pytest.mark.slow
def test_the_library_gives_a_studys_results(study):
    sales, cpi = read_table(study, "sales"), read_table(study, "raw_cpi").set_index("date").value
    stored = query(study, "FROM filtering_rates WHERE specification = 'baseline'").set_index(
        "market"
    )
    ours = fit_rates(sales, cpi).table.query("specification == 'baseline'").set_index("market")
    columns = ["rate", "std_error", "shrunk_rate", "pairs"]
    np.testing.assert_allclose(ours.loc[stored.index, columns].astype(float), stored[columns])

    stored = query(study, "FROM filtering_structural WHERE refit_estimate IS NOT NULL")
    pairs = read_table(study, "income_pairs").merge(read_table(study, "hpi_instruments"))
    indexes = read_table(study, "raw_house_price_indexes")
    for result in (fit_structural(pairs), fit_structural(sales, cpi, indexes)):
        assert list(result.baseline.estimate[stored.term]) == pytest.approx(list(stored.estimate))
    assert len(stored) == 2


@pytest.mark.slow
def test_a_model_that_differs_from_linearmodels_is_not_stored(study, monkeypatch):
    right = within_iv.two_stage

    def wrong(*arguments):
        fit = right(*arguments)
        fit.estimates[-1] *= 1.001
        return fit

    before = query(study, "FROM filtering_structural")
    monkeypatch.setattr(within_iv, "two_stage", wrong)
    with pytest.raises(CheckFailed, match=r"log_price_change is .* by IV2SLS"):
        build_only(study, "filtering_structural")
    assert query(study, "FROM filtering_structural").equals(before)
