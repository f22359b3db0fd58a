"""Complete census areas' families, leverage and property tax, from ages and given figures."""

from collections.abc import Mapping

import pandas as pd

from housing_dagster.estimators.tax.households import FAMILY_TYPES, mean_by_age

OVER_65 = {0: 0.0, 65: 1.0}


def with_families(areas: pd.DataFrame, usual: Mapping[str, float]) -> pd.DataFrame:
    """Give the usual mix of FAMILY_TYPES to areas that have none."""
    whole = sum(usual[name] for name in FAMILY_TYPES)
    areas = areas.fillna({name: usual[name] / whole for name in FAMILY_TYPES})
    return areas.assign(owners_own_families=areas["owners_own_families"].fillna(True).astype(bool))


def mean_over_owners(
    areas: pd.DataFrame, ages: pd.DataFrame, by_age: dict[int, float], usual: float
) -> pd.Series:
    """Average a figure over the ages of each area's `age_from`. With none, it is the usual one."""
    if ages.empty:
        return pd.Series(usual, areas.index)
    place, donors = pd.factorize(ages["area"])
    means = mean_by_age(place, ages["age"].to_numpy(), ages["share"].to_numpy(), by_age)
    return areas["age_from"].map(pd.Series(means, donors)).fillna(usual)


def with_state_leverage(areas: pd.DataFrame, factor_by_fips: Mapping[int, float]) -> pd.DataFrame:
    factor = areas["state_fips"].map(factor_by_fips).astype(float).fillna(1)
    return areas.assign(leverage=(areas["leverage"] * factor).clip(upper=1))


def with_tax_rates(areas: pd.DataFrame, given: Mapping[str, float], usual: float) -> pd.DataFrame:
    """A rate given for a smaller place outranks a wider place's, and any outranks the census's."""
    rate, source = areas["property_tax_rate"].fillna(usual), areas["tax_rate_from"]
    for level in ("state", "metro", "county", "area"):
        own = areas[level].map(given).astype(float)
        rate, source = own.fillna(rate), source.where(own.isna())
    return areas.assign(property_tax_rate=rate, tax_rate_from=source)
