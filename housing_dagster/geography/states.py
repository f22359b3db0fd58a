"""States with their FIPS codes, census divisions (under FHFA's names) and regions."""

from typing import NamedTuple
from unicodedata import normalize

import pandas as pd


class State(NamedTuple):
    postal: str
    fips: int
    division: str
    name: str

    @property
    def region(self) -> str:
        return next(region for region, own in REGIONS.items() if self.division in own)


REGIONS = {
    "Northeast": ("DV_NE", "DV_MA"),
    "Midwest": ("DV_ENC", "DV_WNC"),
    "South": ("DV_SA", "DV_ESC", "DV_WSC"),
    "West": ("DV_MT", "DV_PAC"),
}
_DIVISIONS = {
    "DV_NE": "CT 9 Connecticut, ME 23 Maine, MA 25 Massachusetts, NH 33 New Hampshire, "
    "RI 44 Rhode Island, VT 50 Vermont",
    "DV_MA": "NJ 34 New Jersey, NY 36 New York, PA 42 Pennsylvania",
    "DV_ENC": "IL 17 Illinois, IN 18 Indiana, MI 26 Michigan, OH 39 Ohio, WI 55 Wisconsin",
    "DV_WNC": "IA 19 Iowa, KS 20 Kansas, MN 27 Minnesota, MO 29 Missouri, NE 31 Nebraska, "
    "ND 38 North Dakota, SD 46 South Dakota",
    "DV_SA": "DE 10 Delaware, DC 11 District of Columbia, FL 12 Florida, GA 13 Georgia, "
    "MD 24 Maryland, NC 37 North Carolina, SC 45 South Carolina, VA 51 Virginia, "
    "WV 54 West Virginia",
    "DV_ESC": "AL 1 Alabama, KY 21 Kentucky, MS 28 Mississippi, TN 47 Tennessee",
    "DV_WSC": "AR 5 Arkansas, LA 22 Louisiana, OK 40 Oklahoma, TX 48 Texas",
    "DV_MT": "AZ 4 Arizona, CO 8 Colorado, ID 16 Idaho, MT 30 Montana, NV 32 Nevada, "
    "NM 35 New Mexico, UT 49 Utah, WY 56 Wyoming",
    "DV_PAC": "AK 2 Alaska, CA 6 California, HI 15 Hawaii, OR 41 Oregon, WA 53 Washington",
}
STATES = tuple(
    State(postal, int(fips), division, name)
    for division, members in _DIVISIONS.items()
    for postal, fips, name in (each.split(" ", 2) for each in members.split(", "))
)
_BY_CODE = {code: s for s in STATES for code in (s.postal, str(s.fips), s.name.upper())}


POSTAL = {f"{state.fips:02}": state.postal for state in STATES}


def state_of(code: object) -> State | None:
    """Look a state up by its postal code, FIPS code or name."""
    return _BY_CODE.get(normalize("NFKC", str(code)).strip().upper().lstrip("0"))


def find_state(code: str) -> State:
    if not (state := state_of(code)):
        raise ValueError(f"'{code}' is not the postal or FIPS code of a state or of DC.")
    return state


def fips_codes(codes: pd.Series) -> pd.Series:
    """Return each state's FIPS number, or NaN."""
    return codes.map({code: state.fips for code in codes.unique() if (state := state_of(code))})
