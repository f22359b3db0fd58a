"""Each place's name, position and cost of living, and the inputs that are not its own."""

from collections.abc import Mapping
from itertools import compress

import pandas as pd

from housing_dagster.estimators.tax.places import LEVELS, codes_of

SOURCES = {
    "incomes": "income_from",
    "home values": "home_value_from",
    "ages": "age_from",
    "family types": "family_from",
    "property tax": "tax_rate_from",
}


def labels(
    areas: pd.DataFrame, state_names: Mapping[str, str], price_parities: Mapping[str, float]
) -> pd.DataFrame:
    """Return a row for each level and area."""
    codes, parts = codes_of(areas), []
    for level in LEVELS:
        code = codes[level].rename("area")
        own = _stand_ins(areas, code).assign(level=level)
        if level in ("county", "tract"):
            own["metro"] = areas["metro"].groupby(code).first()
        elif level == "state":
            own["name"] = own.index.map(state_names)
        elif level == "metro":
            own["name"] = _metro_names(areas, state_names).groupby(code).first()
        if level in ("state", "metro"):
            own["price_parity"] = own.index.map(price_parities).astype(float)
        if level == areas["level"].iloc[0]:
            own = own.join(areas.set_index("area")[["latitude", "longitude"]])
        parts.append(own.reset_index())
    return pd.concat(parts).astype({"area": object})


def _stand_ins(areas: pd.DataFrame, code: pd.Series) -> pd.DataFrame:
    borrowed = {name: areas[column] != areas["area"] for name, column in SOURCES.items()}
    anywhere = pd.DataFrame(borrowed).groupby(code).any()
    listed = [", ".join(compress(SOURCES, row)) or None for row in anywhere.to_numpy()]
    return pd.DataFrame({"stand_ins": listed}, anywhere.index)


def _metro_names(areas: pd.DataFrame, state_names: Mapping[str, str]) -> pd.Series:
    """The part of a state that lies in no metro has a code that ends in 999."""
    rural = areas["metro"].astype(str).str.endswith("999")
    with_rural = areas["metro_name"].fillna("Non-metro " + areas["state"].map(state_names))
    return areas["metro_name"].mask(rural, with_rural)
