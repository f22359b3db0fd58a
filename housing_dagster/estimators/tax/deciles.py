"""Each area's deciles of income and home value, from the census's brackets."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Floats, LacksColumn
from housing_dagster.estimators.tax.brackets import DECILE_MIDDLES, quantiles
from housing_dagster.estimators.tax.households import Population
from housing_dagster.estimators.tax.matching import owner_levels

Brackets = Callable[[str], pd.DataFrame]
"""Gives a topic's cells: `place` (a position among the areas), `lower` and `value`, sorted."""


def area_deciles(areas: pd.DataFrame, brackets: Brackets, owners_richest: bool) -> pd.DataFrame:
    """Return ten rows for each area. A tenure with no incomes of its own takes everyone's."""

    def of(topic: str, levels: Floats = DECILE_MIDDLES) -> Floats:
        return _quantiles(brackets(topic), np.broadcast_to(levels, (len(areas), 10)))

    everyone = of("income")
    if owners_richest:
        if np.isnan(everyone).any():
            raise LacksColumn("needs all households' incomes")
        share = (areas["owners"] / (areas["owners"] + areas["renters"])).to_numpy()
        owners = of("income", owner_levels(share))
        renters = of("income", np.outer(1 - share, DECILE_MIDDLES).clip(1e-9))
    else:
        owners, renters = of("owner_income"), of("renter_income")
    owners = _first_known(owners, everyone)
    renters = _first_known(renters, _first_known(everyone, owners))
    return areas.loc[areas.index.repeat(10), ["survey_year", "area"]].assign(
        decile=np.tile(np.arange(1, 11), len(areas)),
        owner_income=owners.ravel(),
        renter_income=renters.ravel(),
        home_value=of("home_value").ravel(),
    )


def in_dollars(columns: Mapping[str, Floats], inflation: float) -> dict[str, Floats]:
    """Turn columns with ten rows for each area into a row for each area, in other dollars."""
    return {name: inflation * np.asarray(each).reshape(-1, 10) for name, each in columns.items()}


def matched_by_rank(areas: pd.DataFrame, deciles: Mapping[str, Floats]) -> list[Population]:
    """Return owners and renters, as in the paper: each decile of income has that of value."""
    owners, renters = (np.outer(areas[name], np.full(10, 0.1)) for name in ("owners", "renters"))
    return [
        Population(areas, owners, deciles["owner_income"], deciles["home_value"]),
        Population(areas, renters, deciles["renter_income"]),
    ]


def _quantiles(cells: pd.DataFrame, levels: Floats) -> Floats:
    """An area with no cells gets NaN."""
    found = np.full(levels.shape, np.nan)
    if len(cells):
        place, lower, count = (cells[name].to_numpy() for name in ("place", "lower", "value"))
        covered = np.unique(place)
        found[covered] = quantiles(place, lower, count, levels[covered])
    return found


def _first_known(preferred: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(preferred), otherwise, preferred)
