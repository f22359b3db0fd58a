"""The adapter to the tax engine."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from housing_dagster.tax_engine import taxes

TAXSIM = pd.read_csv(Path(__file__).with_name("taxsim35_returns.csv"), comment="#")
RETURNS = pd.DataFrame(
    {"year": TAXSIM.year, "state_fips": TAXSIM.state_fips, "wages": TAXSIM.pwages}
    | {"married": TAXSIM.mstat == 2, "age": TAXSIM.page, "children": TAXSIM.depx}
    | {"investment_income": TAXSIM.otherprop, "property_tax": TAXSIM.proptax}
    | {"mortgage_interest": TAXSIM.mortgage}
)


def test_taxes_match_nber_taxsim_within_a_dollar():
    ours = taxes.income_taxes(RETURNS)
    assert len(ours) == 1680
    assert (ours.federal - TAXSIM.taxsim_fiitax).abs().le(1).mean() >= 0.97
    assert (ours.state - TAXSIM.taxsim_siitax).abs().le(1).mean() >= 0.97


def test_rates_match_nber_taxsim():
    rates = taxes.deduction_rates(RETURNS)
    assert np.isclose(-100 * rates.federal, TAXSIM.taxsim_frate_mortgage, atol=0.05).mean() >= 0.97
    assert np.isclose(-100 * rates.state, TAXSIM.taxsim_srate_mortgage, atol=0.05).mean() >= 0.97
    assert ((rates.federal > 0) == (TAXSIM.taxsim_v17 > 0)).mean() >= 0.97


@pytest.mark.parametrize("calculate", [taxes.income_taxes, taxes.deduction_rates])
def test_missing_values_and_misspelt_columns_are_refused(calculate):
    with pytest.raises(ValueError, match="missing values in wages"):
        calculate(RETURNS.assign(wages=RETURNS.wages.where(RETURNS.index != 3)))
    with pytest.raises(ValueError, match="does not know, proptax"):
        calculate(RETURNS.rename(columns={"property_tax": "proptax"}))


@pytest.mark.parametrize(("year", "usual_cap"), [(2024, 10_000), (2025, 40_000)])
def test_the_cap_on_state_taxes_can_be_changed_and_is_put_back(year, usual_cap):
    """Each dollar of property tax counts up to the cap, and none beyond it."""

    def tax(property_tax, cap=None):
        couple = {"year": year, "state_fips": 0, "wages": [150_000], "mortgage_interest": 35_000}
        return taxes.income_taxes(couple | {"property_tax": property_tax}, cap).federal[0]

    assert tax(60_000, 5000) == tax(5000) > tax(6000) == tax(6000, np.inf)
    assert tax(60_000, np.inf) < tax(50_000, np.inf)
    assert tax(60_000) == tax(usual_cap, np.inf)


def test_a_given_cap_keeps_the_phase_down_of_2025():
    couples = {"year": 2025, "state_fips": 0, "wages": [450_000, 550_000, 900_000]}
    couples |= {"mortgage_interest": 35_000, "property_tax": 60_000}
    usual = taxes.income_taxes(couples)
    assert taxes.income_taxes(couples, 40_000).equals(usual)
    extra = taxes.income_taxes(couples, 30_000).federal - usual.federal
    assert list(extra) == pytest.approx([0.24 * 10_000, 0.32 * 10_000, 0])


def test_the_principal_cap_follows_the_year():
    assert list(taxes.principal_cap(np.array([1985, 2017, 2018]))) == [np.inf, 1e6, 750_000]
