"""Where a metro's homes lie, and how that tilts their prices and their buyers' incomes."""

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Floats
from housing_dagster.simulate import calibration as true
from housing_dagster.simulate.calibration import METROS, Metro

KM_PER_DEGREE = 111.195
ZIPS_ACROSS, ZIP_KM = 9, 6.0
HOME_SPREAD_KM, CENTRE_KM = 12, 9
TRACTS = 200


def place_homes(metro: Metro, homes: int, rng: np.random.Generator) -> pd.DataFrame:
    reach = ZIPS_ACROSS * ZIP_KM / 2
    drawn = rng.normal(0, HOME_SPREAD_KM, (2, homes))
    east, north = (drawn + reach) % (2 * reach) - reach
    cell = ((east + reach) // ZIP_KM * ZIPS_ACROSS + (north + reach) // ZIP_KM).astype(int)
    tract = tracts(metro).iloc[rng.integers(0, TRACTS, homes)]
    return _degrees(metro, east, north).assign(
        zip=zip_centroids(metro)["zip"].to_numpy()[cell],
        tract=tract["tract"].to_numpy(),
        gentrified=tract["gentrified"].to_numpy(float),
        centrality=centrality(east, north),
    )


def centrality(east: Floats, north: Floats) -> Floats:
    return np.asarray(np.exp(-(east**2 + north**2) / (2 * CENTRE_KM**2)))


def zip_centroids(metro: Metro) -> pd.DataFrame:
    east, north = ZIP_KM * (np.indices((ZIPS_ACROSS,) * 2).reshape(2, -1) - ZIPS_ACROSS // 2)
    codes = [f"{METROS.index(metro):03}{cell:02}" for cell in range(len(east))]
    return _degrees(metro, east, north).assign(zip=codes)


def tracts(metro: Metro) -> pd.DataFrame:
    """Two fifths of the tracts are poor, and two fifths rise. Those that are both gentrify."""
    number = np.arange(TRACTS)
    poor, rising = number % 5 < 2, number // 5 % 5 < 2
    start = np.where(poor, 0.5, 1) + number / TRACTS / 4
    gain = np.where(rising, 0.15, 0.03) + number / TRACTS / 20
    return pd.DataFrame(
        {
            "tract": [f"99{METROS.index(metro):03}{each:06}" for each in number],
            "market": metro.code,
            "first_population": 4000,
            "first_income": (0.8 * metro.family_income * start).round(),
            "first_home_value": (metro.home_value * start).round(),
            "second_home_value": (metro.home_value * start * (1.2 + 4 * gain)).round(),
            "first_college_share": (0.3 * start).round(4),
            "second_college_share": (0.3 * start + gain).round(4),
            "gentrified": poor & rising,
        }
    )


def _degrees(metro: Metro, east: Floats, north: Floats) -> pd.DataFrame:
    latitude, longitude = true.CENTRES[metro.code]
    across = KM_PER_DEGREE * np.cos(np.radians(latitude))
    places = {"latitude": latitude + north / KM_PER_DEGREE, "longitude": longitude + east / across}
    return pd.DataFrame(places).round(5)
