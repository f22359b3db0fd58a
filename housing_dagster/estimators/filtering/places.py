"""Filtering within markets: by ZIP code, and around the centre."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.filtering import local_regression
from housing_dagster.estimators.filtering.local_regression import Homes, kilometres

# The paper's Figure 5: half way to the edge, with its bandwidths.
GRID = np.round(np.linspace(-0.5, 0.5, 21), 2)
SURFACE_BANDWIDTHS = {"price_growth": 0.05, "filtering_rate": 0.06}
_COORDINATES = ["latitude", "longitude"]


@dataclass(frozen=True)
class Bandwidth:
    """It widens away from the centre, where homes are fewer."""

    at_centre_km: float
    growth: float

    def at(self, distance_km: Floats) -> Floats:
        return self.at_centre_km + self.growth * distance_km


@dataclass
class PlacedMarket:
    """One market's pairs, each with a latitude and a longitude."""

    pairs: pd.DataFrame
    given_centre: pd.DataFrame
    """One row, or none."""

    @cached_property
    def centre(self) -> tuple[float, float]:
        """As given, or else the pairs' median."""
        rows = self.pairs if self.given_centre.empty else self.given_centre
        latitude, longitude = rows[_COORDINATES].median()
        return latitude, longitude

    def zip_rates(self, bandwidth: Bandwidth, min_pairs: int) -> pd.DataFrame:
        zips = self._zip_centres()
        places = self._kilometres(zips)
        east, north = places
        bandwidths = bandwidth.at(np.hypot(east, north))
        rates, errors, nearby = local_regression.local_linear(self._homes, places, bandwidths)
        reasons = ["fewer than min_pairs pairs nearby", "the homes nearby lie on a line"]
        status = np.select([nearby < min_pairs, np.isnan(rates)], reasons, "ok")
        return zips.assign(
            east_km=east,
            north_km=north,
            bandwidth_km=bandwidths,
            rate=np.where(status == "ok", rates, np.nan),
            std_error=np.where(status == "ok", errors, np.nan),
            nearby_pairs=nearby,
            status=status,
        )

    def variation_test(self, bandwidth: Bandwidth, seed: int) -> tuple[float, float]:
        """Test that rates vary by place, at the bandwidth of the median home."""
        typical = float(bandwidth.at(np.median(np.hypot(*self._homes.places))))
        return local_regression.variation_test(self._homes, typical, np.random.default_rng(seed))

    def standardized(self, east_km: float, north_km: float) -> pd.DataFrame:
        """Return the pairs about their means, placed as shares of the market's reach."""
        east, north = self._kilometres(self.pairs)
        values = self.pairs[list(SURFACE_BANDWIDTHS)]
        deviations = values - values.mean()
        return deviations.assign(x=east / east_km, y=north / north_km, weight=1 / len(values))

    @cached_property
    def _homes(self) -> Homes:
        home, _ = pd.factorize(self.pairs["property_id"])
        return Homes.of(self._kilometres(self.pairs), self.pairs["filtering_rate"].to_numpy(), home)

    def _zip_centres(self) -> pd.DataFrame:
        """As given, or else the median of a ZIP code's pairs."""
        columns = [*_COORDINATES, "zip_latitude", "zip_longitude"]
        medians = self.pairs.groupby("zip")[columns].median()
        centres = {name: medians[f"zip_{name}"].fillna(medians[name]) for name in _COORDINATES}
        return pd.DataFrame(centres).reset_index()

    def _kilometres(self, rows: pd.DataFrame) -> Floats:
        return kilometres(rows["latitude"].to_numpy(), rows["longitude"].to_numpy(), self.centre)


def surfaces(standardized: Sequence[pd.DataFrame], min_pairs: int) -> list[pd.DataFrame]:
    """Smooth each quantity over the grid, with every market's pairs laid on one map."""
    if not standardized:
        return []
    pooled = pd.concat(standardized)
    places, weights = pooled[["x", "y"]].to_numpy().T, pooled["weight"].to_numpy()
    cells = pd.DataFrame({"x": np.repeat(GRID, len(GRID)), "y": np.tile(GRID, len(GRID))})
    found = []
    for quantity, bandwidth in SURFACE_BANDWIDTHS.items():
        values = pooled[quantity].to_numpy()
        means, nearby = local_regression.local_constant(places, values, weights, GRID, bandwidth)
        found.append(
            cells.assign(
                quantity=quantity,
                value=np.where(nearby >= min_pairs, means, np.nan).ravel(),
                nearby_pairs=nearby.ravel(),
                markets=len(standardized),
            )
        )
    return found
