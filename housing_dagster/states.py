"""States with their FIPS codes and census divisions, under FHFA's names for the divisions."""

from typing import NamedTuple

import pandas as pd


class State(NamedTuple):
    postal: str
    fips: int
    division: str


_DIVISIONS = {
    "DV_NE": {"CT": 9, "ME": 23, "MA": 25, "NH": 33, "RI": 44, "VT": 50},
    "DV_MA": {"NJ": 34, "NY": 36, "PA": 42},
    "DV_ENC": {"IL": 17, "IN": 18, "MI": 26, "OH": 39, "WI": 55},
    "DV_WNC": {"IA": 19, "KS": 20, "MN": 27, "MO": 29, "NE": 31, "ND": 38, "SD": 46},
    "DV_SA": {"DE": 10, "DC": 11, "FL": 12, "GA": 13, "MD": 24, "NC": 37, "SC": 45, "VA": 51}
    | {"WV": 54},
    "DV_ESC": {"AL": 1, "KY": 21, "MS": 28, "TN": 47},
    "DV_WSC": {"AR": 5, "LA": 22, "OK": 40, "TX": 48},
    "DV_MT": {"AZ": 4, "CO": 8, "ID": 16, "MT": 30, "NV": 32, "NM": 35, "UT": 49, "WY": 56},
    "DV_PAC": {"AK": 2, "CA": 6, "HI": 15, "OR": 41, "WA": 53},
}
STATES = tuple(
    State(postal, fips, division)
    for division, members in _DIVISIONS.items()
    for postal, fips in members.items()
)


def find_state(code: str) -> State:
    """Look a state up by its postal or FIPS code."""
    for state in STATES:
        if code.strip().upper().lstrip("0") in (state.postal, str(state.fips)):
            return state
    raise ValueError(f"'{code}' is not the postal or FIPS code of a state or of DC.")


def fips_codes(codes: pd.Series) -> pd.Series:
    """Return the FIPS number of each postal or FIPS code, or NaN."""
    known = {code: state.fips for state in STATES for code in (state.postal, str(state.fips))}
    return codes.str.strip().str.upper().str.lstrip("0").map(known)
