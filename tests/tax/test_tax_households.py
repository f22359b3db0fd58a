"""The model of households, and those made from it, against planted truth."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

from housing_dagster.estimators.base import NotEstimable
from housing_dagster.estimators.tax import matching
from housing_dagster.estimators.tax.benefits import COMPONENTS, Returns
from housing_dagster.estimators.tax.brackets import DECILE_MIDDLES, between_deciles
from housing_dagster.estimators.tax.debt import debt_elasticity, spread_debt
from housing_dagster.estimators.tax.household_model import NATIONAL, fit_household_model
from housing_dagster.estimators.tax.households import FAMILY_TYPES
from housing_dagster.estimators.tax.synthetic import synthesize
from housing_dagster.estimators.tax.tally import tally
from housing_dagster.study.tax_settings import Reform
from housing_dagster.tax_engine.tax_law import TaxCode

FAMILIES = dict(zip(FAMILY_TYPES, [0.2, 0.4, 0.05, 0.35], strict=True))


def population(places, size, seed=0):
    """Not the model's world: incomes have fat tails, and tenure and marriage are thresholds."""
    rng, place = np.random.default_rng(seed), np.repeat(np.arange(places), size)
    standing, total = rng.normal(0, 0.3, places)[place], places * size
    own = 0.65 * rng.standard_t(8, total)
    married, owns, mortgaged = 0.3 + 0.8 * own + rng.normal(size=(3, total)) > 0
    value = np.exp(12.7 + 1.5 * standing + 0.25 * own + 0.15 * married + rng.normal(0, 0.45, total))
    payment = mortgaged * 18_000 * (value / 4e5) ** 0.6 * rng.lognormal(0, 0.3, total)
    return pd.DataFrame(
        {"place": place, "area": place, "weight": rng.uniform(50, 150, total)}
        | {"tenure": np.where(owns, np.where(mortgaged, "mortgaged", "outright"), "renter")}
        | {"family": np.array(FAMILY_TYPES)[2 * ~married + (rng.random(total) > 0.3)]}
        | {"income": np.exp(11.3 + standing + own), "home_value": np.where(owns, value, np.nan)}
        | {"owner_costs": np.where(owns, 4000 + 0.015 * value + payment, np.nan)}
    )


def areas_like(count, **columns):
    usual = {"state_fips": 6, "leverage": 0.3, "property_tax_rate": 0.01, "share_over_65": 0.3}
    usual |= {"owners": 600.0, "renters": 400.0, "owners_own_incomes": False}
    usual |= {"owners_own_families": True, **FAMILIES}
    return pd.DataFrame({"area": [str(number) for number in range(count)]} | usual | columns)


def lognormal_deciles(count):
    income, value = (
        np.tile(median * np.exp(0.5 * ndtri(DECILE_MIDDLES)), (count, 1)) for median in (8e4, 3e5)
    )
    return {"owner_income": income, "renter_income": income, "home_value": value}


@pytest.mark.slow
def test_the_model_recovers_the_benefits_of_households_that_it_was_not_built_for():
    households = population(60, 1500)
    model = fit_household_model(households)
    assert model.debt_elasticity[0] == pytest.approx(0.6, abs=0.05)
    found, _ = matching.populations(areas_like(60), households, model, 2)
    laws = {"now": TaxCode.of(2024, Reform(), {2024: 1}).law}

    def sums(name):
        summed = tally([found[name]], Returns(0.045, 0.04, 0.015), laws, COMPONENTS, lambda _: 0.0)
        return summed.by_area["now"].sum()[["federal_repeal_cost", "interest_claimants", "total"]]

    truth = sums("households")
    assert list(sums("conditional")) == pytest.approx(list(truth), rel=0.1)
    assert sums("owners_by_rank").federal_repeal_cost > 1.2 * truth.federal_repeal_cost


def test_a_thin_sample_gives_no_model_and_one_without_costs_the_nations_debts():
    with pytest.raises(NotEstimable, match="and 30 are needed"):
        fit_household_model(population(1, 200))
    model = fit_household_model(population(2, 2000).assign(owner_costs=np.nan))
    assert set(model.debt_elasticity) == set(NATIONAL.debt_elasticity)
    owners = population(2, 2000).dropna().assign(mortgaged=True)
    assert np.isnan(debt_elasticity(owners))


def test_synthetic_households_keep_an_areas_counts_incomes_values_and_debt():
    owners, renters = synthesize(areas_like(40), lognormal_deciles(40), NATIONAL)
    assert np.bincount(owners.area, owners.count) == pytest.approx([600] * 40)
    assert np.bincount(renters.area, renters.count) == pytest.approx([400] * 40)
    by_filer = np.bincount(owners.filer, owners.count) / owners.count.sum()
    assert by_filer == pytest.approx([0.2, 0.24, 0.05, 0.21, 0.16, 0.14])
    incomes, counts = np.r_[owners.income, renters.income], np.r_[owners.count, renters.count]
    mean_over_median = np.exp(0.5**2 / 2)
    assert np.average(incomes, weights=counts) == pytest.approx(8e4 * mean_over_median, rel=0.02)
    wealth = owners.count * owners.home_value
    assert wealth.sum() / owners.count.sum() == pytest.approx(3e5 * mean_over_median, rel=0.02)
    assert np.average(owners.leverage, weights=wealth) == pytest.approx(0.3)


def test_synthetic_households_differ_as_real_ones_do():
    owners, renters = synthesize(areas_like(40), lognormal_deciles(40), NATIONAL)

    def mean(values, chosen=slice(None)):
        return np.average(values[chosen], weights=owners.count[chosen])

    married = np.isin(owners.filer, [0, 1, 4])
    assert mean(owners.income) > 1.25 * np.average(renters.income, weights=renters.count)
    assert mean(owners.income, married) > 1.3 * mean(owners.income, ~married)
    assert mean(owners.home_value, married) > 1.15 * mean(owners.home_value, ~married)
    assert mean(owners.leverage == 0) == pytest.approx(0.42, abs=0.03)
    covariance = np.cov(np.log([owners.income, owners.home_value]), aweights=owners.count)
    assert covariance[0, 1] / np.sqrt(np.diag(covariance).prod()) == pytest.approx(0.37, abs=0.04)


def test_owners_own_incomes_are_kept_and_all_households_families_are_divided():
    areas = areas_like(40, owners_own_incomes=True, owners_own_families=False)
    owners, renters = synthesize(areas, lognormal_deciles(40), NATIONAL)
    mean = np.average(owners.income, weights=owners.count)
    assert mean == pytest.approx(8e4 * np.exp(0.5**2 / 2), rel=0.02)
    married = [each.count[np.isin(each.filer, [0, 1, 4])].sum() / 40 for each in (owners, renters)]
    assert sum(married) == pytest.approx(0.6 * 1000)
    assert married[0] / 600 > 0.7


@pytest.mark.parametrize(
    ("mean_leverage", "elasticity", "expected"),
    [
        (0.25, 1, [0.5, 0.5, 0]),
        # Debts of 1 to 2, as the square roots of the values.
        (0.24, 0.5, [0.8, 0.4, 0]),
        (0.4, 0.5, [1, 0.75, 0]),
        (0.6, 0.5, [1, 1, 0.2]),
    ],
)
def test_the_mortgaged_owe_an_areas_debt(mean_leverage, elasticity, expected):
    value, mortgaged = np.array([1e5, 4e5, 5e5]), np.array([True, True, False])
    means = np.array([mean_leverage])
    found = spread_debt(np.zeros(3, int), np.ones(3), value, mortgaged, means, elasticity)
    assert found == pytest.approx(expected, abs=1e-4)


def test_quantiles_between_and_beyond_deciles_follow_a_pareto_curve():
    levels = np.array([[0.05, 0.3, 0.99, 0.999]])
    for exponent, followed in ((3, 3), (1, 2)):
        deciles = 1e5 * (1 - DECILE_MIDDLES[None]) ** (-1 / exponent)
        found = between_deciles(deciles, levels)[0]
        assert found[:2] == pytest.approx(1e5 * (1 - levels[0, :2]) ** (-1 / exponent), rel=1e-4)
        assert found[3] / found[2] == pytest.approx(10 ** (1 / followed), rel=1e-4)
