"""Deciles, benefits, financing and the selection model, against hand calculations and truth."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import norm

from housing_dagster.estimators.tax import deductions, matching, places
from housing_dagster.estimators.tax.benefits import COMPONENTS, Law, Returns, benefits
from housing_dagster.estimators.tax.brackets import DECILE_MIDDLES, quantiles
from housing_dagster.estimators.tax.households import FAMILY_TYPES, family_shares, mean_by_age
from housing_dagster.simulate import census
from housing_dagster.tax_engine import taxes

RETURNS_1989 = Returns(0.0984, 0.087, 0.015)
OWNER = {"state_fips": 0, "married": 1, "age": 40, "children": 2, "other_deductions": 0.0}
OWNER |= {"income": np.array([60_000.0]), "home_value": np.array([100_000.0])}
OWNER |= {"leverage": 0.5, "property_tax_rate": 0.015}


def law(year, **reform):
    reform = {"principal_cap": 1e6} | reform
    return Law(lambda returns: taxes.income_taxes({**returns, "year": year}), **reform)


def test_quantiles_are_even_within_brackets_and_follow_a_pareto_tail():
    """The first group's tail falls from 80 to 10 as incomes double, which is an exponent of 3."""
    group, lower = np.array([0, 0, 0, 1, 1, 1]), np.array([0, 100, 200, 0, 10, 20.0])
    found = quantiles(
        group, lower, np.array([20, 70, 10, 0, 0, 8.0]), np.array([0.1, 0.55, 0.9875])
    )
    assert found[0] == pytest.approx([50, 150, 200 * 8 ** (1 / 3)])
    assert found[1] == pytest.approx(20 / np.sqrt([0.9, 0.45, 0.0125]))


def test_deciles_from_brackets_recover_a_lognormal():
    counts = census.tract_counts(["t"] * 400, *np.full((2, 400), 9e4), np.random.default_rng(0))
    pooled = counts[counts.variable == "income"].groupby("lower").value.sum()
    found = quantiles(np.zeros(16, int), pooled.index.to_numpy(), pooled.to_numpy(), DECILE_MIDDLES)
    true = 9e4 * np.exp(census.INCOME_SPREAD * norm.ppf(DECILE_MIDDLES))
    assert found[0, :9] == pytest.approx(true[:9], rel=0.02)
    assert found[0, 9] == pytest.approx(true[9], rel=0.1)


def test_benefits_match_a_hand_calculation_in_the_papers_order():
    """In 1989 this couple's bracket is 28%, and their standard deduction $5,200."""
    found = benefits(OWNER, RETURNS_1989, law(1989))
    expected = [0, 0.28 * (4920 + 1500 - 5200), 0.28 * 100_000 * (0.5 * 0.087 + 0.015)]
    assert [found[name][0] for name in COMPONENTS] == pytest.approx(expected, abs=0.01)
    # TAXSIM 35 taxes 39,933.71 of taxable income at 7,155.37.
    assert found["tax"][0] == pytest.approx(7155.37 + 0.28 * (45_580 - 39_933.71), abs=0.01)

    by_order = {o: benefits(OWNER, RETURNS_1989, law(1989), o) for o in permutations(COMPONENTS)}
    for order, each in by_order.items():
        interest_last = order.index("mortgage_interest") > order.index("property_tax")
        assert each["mortgage_interest"][0] == pytest.approx(expected[1] * interest_last, abs=0.01)
        assert each["total"][0] == pytest.approx(sum(expected), abs=0.01)


@pytest.mark.parametrize(
    ("reform", "saved"),
    [
        ({}, 0.28 * 4920),
        ({"principal_cap": 20_000}, 0.28 * 1968),
        ({"deducts_interest": False}, 0),
        ({"deducts_interest": False, "interest_credit": 0.12}, 0.12 * 4920),
    ],
)
def test_reforms_of_the_interest_deduction(reform, saved):
    found = benefits(OWNER | {"other_deductions": 6000}, RETURNS_1989, law(1989, **reform))
    assert found["federal_mortgage_interest"][0] == pytest.approx(saved, abs=0.01)


def test_a_credit_stops_at_the_tax_owed_unless_it_is_refundable():
    poor = OWNER | {"income": np.array([0.0])}
    for refundable in (False, True):
        credit = law(1989, deducts_interest=False, interest_credit=0.1, refundable=refundable)
        assert benefits(poor, RETURNS_1989, credit)["total"][0] == pytest.approx(492 * refundable)


def test_ages_give_leverage_and_elderly_filers():
    schedule = {20: 0.5, 30: 0.7, 65: 0.1}
    found = mean_by_age(
        np.array([0, 0, 1]), np.array([25, 35, 60.0]), np.array([0.4, 0.6, 1]), schedule
    )
    assert found == pytest.approx([0.4 * 0.6 + 0.6 * 0.7, 0.4])
    area = pd.DataFrame([[0.3, 0.4, 0.1, 0.2, 0.15]], columns=[*FAMILY_TYPES, "share_over_65"])
    assert family_shares(area)[0] == pytest.approx([0.3, 0.3, 0.1, 0.15, 0.1, 0.05])


def test_financing_capitalization_and_concentration_match_hand_calculations():
    areas = pd.DataFrame(
        {"county": ["a", "b"], "total": [900.0, 100], "owners": [3, 2], "households": [4, 6]}
        | {"income_tax": [1500, 500], "owners_tax": [1400, 100], "owners_income": [9000, 2000]}
        | {"home_value": [30_000, 10_000], "leverage": 0.5, "property_tax_rate": 0.01}
        | {"nation": "US", "state": "s", "metro": "m", "tract": None}
    )
    areas = areas.assign(**{c: 0.0 for c in [*places.DOLLARS, *places._COUNTS] if c not in areas})
    rows = places.by_level(areas, Returns(0.06, 0.04, 0.02), 0.01).set_index("area")
    assert list(rows.lump_sum_net_transfer[["a", "b"]]) == [500, -500]
    assert list(rows.proportional_net_transfer[["a", "b"]]) == [150, -150]
    assert rows.lump_sum_net_per_owner["a"] == 200
    assert rows.proportional_net_incsub["b"] == 50 / 2000
    assert rows.incsub["m"] == pytest.approx(0.6 * 0.1 + 0.4 * 0.05)
    rate = 0.03 + 0.02 + 0.02 + 0.01 + 0.01 - (0.6 * 0.03 + 0.4 * 0.01)
    assert list(rows.capsub[["a", "m"]]) == pytest.approx([0.03 / rate, 0.022 / rate])
    curve = places.concentration(areas).query("level == 'metro'").set_index("owner_share")
    assert list(curve.benefit_share[[0.3, 0.6, 0.8]]) == pytest.approx([0.45, 0.9, 0.95])


def test_the_joint_distribution_and_footnote_13():
    income, ranks = np.arange(1.0, 201), np.arange(100)
    value = np.full(200, np.nan)
    value[1::2] = 100 - ranks
    found, correlation = matching.match(
        pd.DataFrame({"income": income, "home_value": value, "weight": 1})
    )
    assert correlation == pytest.approx(-1)
    np.testing.assert_array_equal(found["joint"][0].reshape(10, 10), 10 * np.eye(10)[::-1])
    assert found["rank"][1] == pytest.approx(200 * DECILE_MIDDLES, abs=1)
    assert found["owners_richest"][1] == pytest.approx(100 + 100 * DECILE_MIDDLES, abs=1)


def fit(returns, replications=10):
    returns = returns.assign(weight=1.0, interest=np.nan, other=np.nan)
    model = deductions.fit_selection_model(returns, np.array([5e4, 1e5]), 2e5, replications, 0)
    return model, model[model.group_from == 0].set_index(
        ["equation", "category", "term"]
    ).sort_index()


def with_curved_medical(size, rng):
    """Who has medical expenses varies widely, and those likelier to have them have more."""
    returns, urge = census.tax_returns(size, rng), rng.normal(size=size)
    has = 2.5 * returns.married - 1.5 * returns.children - 1.5 * (returns.income > 5e4) + urge > 0
    return returns.assign(
        medical=(5000 + 700 * returns.children + 900 * urge) * has * returns.itemizes
    )


def test_the_second_selection_is_corrected_only_where_it_can_be_told_apart():
    rng = np.random.default_rng(3)
    rows = fit(with_curved_medical(60_000, rng), 30)[1].loc["amount", "medical"]
    for term, planted in {"mills_has": 900, "children": 700, "income_from_0": 5000}.items():
        assert abs(rows.estimate[term] - planted) < 3 * rows.std_error[term] < planted / 2
    assert fit(census.tax_returns(20_000, rng))[1].estimate["amount", "medical", "mills_has"] == 0


def test_the_selection_model_matches_statsmodels_step_by_step():
    returns = with_curved_medical(30_000, np.random.default_rng(1))
    ours = fit(returns)[1].estimate
    own = returns[returns.income < 2e5]
    classes = pd.get_dummies(
        np.array([0, 50_000, 100_000])[np.searchsorted([5e4, 1e5], own.income, "right")]
    )
    terms = (
        classes.add_prefix("income_from_").set_axis(own.index).join(own[["married", "children"]])
    )
    states = pd.get_dummies("state_" + own.state, drop_first=True)

    def step(model, key, outcome, terms):
        theirs = model(outcome.astype(float), terms.astype(float)).fit(disp=0)
        np.testing.assert_allclose(ours[key][theirs.params.index], theirs.params, 1e-3, 1e-4)
        return norm.pdf(theirs.fittedvalues) / norm.cdf(theirs.fittedvalues).clip(1e-300)

    terms["mills_itemizes"] = step(sm.Probit, ("itemizes", "all"), own.itemizes, terms.join(states))
    terms, own = terms[own.itemizes], own[own.itemizes]
    step(sm.OLS, ("amount", "charity"), own.charity, terms)
    terms["mills_has"] = step(sm.Probit, ("has", "medical"), own.medical > 0, terms)
    having = terms[own.medical > 0].astype(float)
    theirs = sm.OLS(own.medical[having.index], having).fit().fittedvalues
    np.testing.assert_allclose(
        having @ ours["amount", "medical"][having.columns], theirs, rtol=0.01
    )


@pytest.mark.calibration
def test_the_selection_model_recovers_planted_coefficients_and_its_intervals_cover():
    truth = census.CHARITY | {
        "mills_itemizes": 600,
        "income_from_0": 4000,
        "income_from_100000": 7000,
    }
    scores = []
    for seed in range(40):
        returns = census.tax_returns(3000, np.random.default_rng(seed)).query("income < 2e5")
        rows = fit(returns.assign(medical=np.nan), 25)[1].loc["amount", "charity"].loc[list(truth)]
        scores.append((rows.estimate - pd.Series(truth)) / rows.std_error)
    assert (pd.DataFrame(scores).mean().abs() < 0.5).all()
    assert 0.9 <= np.mean(np.abs(scores) < 2.06) <= 0.99


def test_imputed_deductions_are_everyones_and_not_itemizers():
    returns = census.tax_returns(40_000, np.random.default_rng(2))
    model, low = (
        fit(returns, 50)[0],
        returns.query("income < 50_000 and not married and children == 0"),
    )
    assert low.charity[low.itemizes].mean() > 4500
    people = {name: low[name].to_numpy() for name in ("income", "married", "children")}
    people["key"] = np.arange(len(low), dtype=np.uint64)
    charity, medical = (
        deductions.impute_by_model(model[model.category == name], people, 0)
        for name in ("charity", "medical")
    )
    error = model.query("equation == 'amount' and category == 'charity'").std_error.iloc[0]
    assert abs(charity.mean() - 4000) < 3 * error < 150
    assert (medical > 0).mean() == pytest.approx(0.2, abs=0.03)
    assert medical.mean() == pytest.approx(600, rel=0.2)
