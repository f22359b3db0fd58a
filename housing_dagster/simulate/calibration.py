"""The figures that the simulator is built to reproduce.

Filtering rates, structural coefficients, income variances and condition transitions are from Liu,
McManus and Yannopoulos (2020), Tables A1, 4, A4 and 3; the effects of gentrification and selection
from their Tables 7, 8 and A3. Expectations through 2012 are from Bourassa and Haurin (2016),
Table 1. The rest are round, plausible numbers.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Floats

QUARTERS = pd.date_range("1995-01-01", "2018-10-01", freq="QS")
BASE_QUARTER = pd.Timestamp("2000-04-01")

YEARS_COEFFICIENT = -0.0128
PRICE_COEFFICIENT = 0.356
# Buyers' incomes follow a home's own price more closely than the market's, which is what biases
# least squares and makes the instrument necessary.
OWN_PRICE_COEFFICIENT = 0.7
INCOME_NOISE_VARIANCE = 0.115
INCOME_WALK_VARIANCE_PER_YEAR = 0.005
MEAN_YEARS_HELD = 9.5
GENTRIFICATION_COEFFICIENT = 0.00352
# Added to yearly growth at the very centre, against the edge.
CENTRAL_PRICE_GROWTH, CENTRAL_INCOME_GROWTH = 0.01, 0.02
NEW_SHARE, RENOVATED_SHARE = 0.2, 0.05

MILLS_COEFFICIENT = 0.145
SELECTION_CONSTANT, SELECTION_BY_FICO = -1.7, (0, 0.082, 0.330, 0.618, 0.746)
SELECTION = {"fixed_rate": 1.517, "first_time_buyer": 0.086}

SALE_NOISE = 0.06
WALK_PER_ROOT_YEAR = 0.055
HOME_VALUE_SPREAD = 0.45

US_FAMILY_INCOME = 62_000

CONDITIONS = ("C1", "C2", "C3", "C4")
_DOWNWARD = [[7, 54, 37, 1], [0, 19, 75, 6], [0, 4, 79, 17], [0, 3, 68, 29]]
_UPWARD = [[7, 60, 32, 1], [0, 22, 74, 3], [0, 9, 82, 10], [0, 11, 70, 19]]

EXPECTATIONS = {2003: 0.041, 2004: 0.048, 2005: 0.048, 2006: 0.044, 2007: 0.038, 2008: 0.028}
EXPECTATIONS |= {2009: 0.026, 2010: 0.023, 2011: 0.020, 2012: 0.022, 2018: 0.028}
MORTGAGE_RATES = {1995: 0.079, 2000: 0.080, 2003: 0.058, 2007: 0.063, 2012: 0.037, 2018: 0.045}
INFLATION = 0.022


@dataclass(frozen=True)
class Metro:
    code: str
    name: str
    state: str
    filtering_rate: float
    home_value: int
    family_income: int
    boom: float
    """Height of the 2006 peak above the trend, in logs."""
    tier_gap: float = 0.0
    """Top minus bottom tier's log index by the last quarter."""
    has_index: bool = True

    @property
    def drivers(self) -> dict[str, float]:
        """Each is tied to the filtering rate, but for population, as in the paper's Figure 3."""
        return {
            "supply_elasticity": round(1.4 * np.exp(-110 * self.filtering_rate), 3),
            "regulation": round(0.3 + 60 * self.filtering_rate + self.boom, 3),
            "population_growth": 0.002 * (int(self.code) % 11),
            "remodeled_share": 0.12 + 6 * self.filtering_rate,
            "real_income_growth": 0.003 + 0.4 * self.filtering_rate,
        }

    @property
    def transitions(self) -> Floats:
        percents = np.array(_UPWARD if self.filtering_rate > 0 else _DOWNWARD)
        return percents / percents.sum(axis=1, keepdims=True)


METROS = (
    Metro("12060", "Atlanta", "GA", -0.0073, 130_000, 63_000, 0.15, tier_gap=0.25),
    Metro("14460", "Boston", "MA", 0.0043, 200_000, 66_000, 0.22),
    Metro("16980", "Chicago", "IL", -0.0058, 155_000, 68_000, 0.25),
    Metro("19100", "Dallas", "TX", -0.0036, 100_000, 61_000, 0.05),
    Metro("19740", "Denver", "CO", 0.0018, 165_000, 62_000, 0.08),
    Metro("19820", "Detroit", "MI", -0.0099, 125_000, 63_000, 0.20, tier_gap=0.35),
    Metro("31080", "Los Angeles", "CA", 0.0055, 210_000, 52_000, 0.40, tier_gap=-0.35),
    Metro("33460", "Minneapolis", "MN", -0.0006, 140_000, 69_000, 0.22),
    Metro("38060", "Phoenix", "AZ", -0.0018, 120_000, 53_000, 0.40),
    Metro("41860", "San Francisco", "CA", 0.0071, 260_000, 75_000, 0.30, tier_gap=-0.25),
    Metro("42660", "Seattle", "WA", 0.0063, 200_000, 66_000, 0.22, has_index=False),
    Metro("47900", "Washington", "DC", 0.0042, 175_000, 83_000, 0.32),
)
COUNTIES = {"12060": "13121", "14460": "25025", "16980": "17031", "19100": "48113"}
COUNTIES |= {"19740": "08031", "19820": "26163", "31080": "06037", "33460": "27053"}
COUNTIES |= {"38060": "04013", "41860": "06075", "42660": "53033", "47900": "11001"}
CENTRES = {
    "12060": (33.75, -84.39),
    "14460": (42.36, -71.06),
    "16980": (41.88, -87.63),
    "19100": (32.78, -96.80),
    "19740": (39.74, -104.99),
    "19820": (42.33, -83.05),
    "31080": (34.05, -118.24),
    "33460": (44.98, -93.27),
    "38060": (33.45, -112.07),
    "41860": (37.78, -122.42),
    "42660": (47.60, -122.33),
    "47900": (38.90, -77.03),
}


def elapsed_years(dates: pd.DatetimeIndex) -> Floats:
    return (dates - BASE_QUARTER).days.to_numpy() / 365.25


def consumer_prices(dates: pd.DatetimeIndex) -> Floats:
    return 172 * np.exp(INFLATION * elapsed_years(dates.to_period("M").to_timestamp()))


def monthly_path(by_year: Mapping[int, float], dates: pd.DatetimeIndex) -> Floats:
    time = dates.year + (dates.month - 6.5) / 12
    return np.interp(time, list(by_year), list(by_year.values())).round(5)
