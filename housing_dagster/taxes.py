"""The one adapter to taxsim-py, which answers missing values and misspelt columns with numbers."""

import numpy as np
import pandas as pd

FIRST_LAW_YEAR, LAST_LAW_YEAR = 1977, 2025
NO_STATE = 0
_INPUTS = ["year", "state_fips", "wages", "property_tax", "mortgage_interest", "other_state_taxes"]
_MORTGAGE_INTEREST_MARGIN = 56
_COUPLE_WITH_TWO_CHILDREN = {"mstat": 2, "page": 40, "sage": 40, "depx": 2, "age1": 8, "age2": 10}


def deduction_rates(families: pd.DataFrame) -> pd.DataFrame:
    """Return the `federal` and `state` tax that one more dollar of mortgage interest saves.

    Each family is a married couple with two children and wage income, described by year,
    state_fips (0 for none), wages, property_tax, mortgage_interest and other_state_taxes.
    The federal rate is net of the deduction for state tax, so the two add up.
    """
    import polars as pl
    from taxsim_py import calculate_taxes

    values = families[_INPUTS].astype(float)
    if unusable := [name for name in _INPUTS if not np.isfinite(values[name]).all()]:
        raise ValueError(f"The tax calculation has missing values in {', '.join(unusable)}.")
    if families.empty:
        return pd.DataFrame({"federal": [], "state": []}, index=families.index)
    returns = pl.DataFrame(
        {
            "year": values["year"].to_numpy(int),
            "state": values["state_fips"].to_numpy(int),
            "pwages": values["wages"].to_numpy(),
            "proptax": values["property_tax"].to_numpy(),
            "mortgage": values["mortgage_interest"].to_numpy(),
            "otheritem": values["other_state_taxes"].to_numpy(),
        }
    ).with_columns(**_COUPLE_WITH_TWO_CHILDREN)
    taxes = calculate_taxes(returns, state_id_type="fips", mtr=_MORTGAGE_INTEREST_MARGIN)
    percents = taxes.lazy().select(federal="frate", state="srate").collect().to_pandas()
    return (0 - percents / 100).set_axis(families.index)


def deductible_principal(loan: pd.Series, year: pd.Series) -> pd.Series:
    """Cap a new loan at the amount whose interest is deductible. taxsim-py applies no cap."""
    return loan.clip(upper=np.select([year >= 2018, year >= 1988], [750_000, 1_000_000], np.inf))
