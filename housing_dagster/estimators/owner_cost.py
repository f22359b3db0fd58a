"""The cost of owning a home (Bourassa and Haurin 2016, equation 1)."""

import pandas as pd


def owner_cost(homes: pd.DataFrame, upkeep_rate: float) -> pd.Series:
    """Return dollars a year. `upkeep_rate` is depreciation, insurance and transaction costs.

    `homes` has home_value, mortgage_rate, property_tax_rate, income_tax_rate and expected_growth.
    """
    deductible = homes["mortgage_rate"] + homes["property_tax_rate"]
    after_tax = deductible * (1 - homes["income_tax_rate"])
    return homes["home_value"] * (after_tax + upkeep_rate - homes["expected_growth"])
