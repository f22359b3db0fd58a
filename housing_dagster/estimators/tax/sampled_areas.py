"""Lay microdata's households out by area, and sum their benefits under each matching."""

from collections.abc import Mapping

import pandas as pd

from housing_dagster.estimators.base import Floats, NotEstimable
from housing_dagster.estimators.tax.households import FAMILY_TYPES

FEWEST_SAMPLED_OWNERS = 30
_FROM_THE_STATE = [*FAMILY_TYPES, "share_over_65", "leverage", "property_tax_rate"]


def by_area(census: pd.DataFrame, households: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the microdata's areas, and their households with `area`, a position among those.

    Each area takes the families, leverage and property tax of its state's `census` areas.
    """
    states = _state_means(census)
    sampled_owners = households.groupby(["state", "puma"])["home_value"].transform("count")
    used = households["state"].isin(states.index) & (sampled_owners >= FEWEST_SAMPLED_OWNERS)
    if not used.any():
        raise NotEstimable("has too few owners with incomes in the study's states")
    groups = households[used].groupby(["state", "puma"])
    keys = groups.size().index
    areas = states.loc[[state for state, _ in keys]].reset_index()
    areas["area"] = [f"{state:.0f} {puma}" for state, puma in keys]
    return areas, households[used].assign(area=groups.ngroup())


def in_dollars(households: pd.DataFrame, inflation: pd.Series) -> pd.DataFrame:
    return households.assign(**households[["income", "home_value"]].mul(inflation, axis=0))


def summed(
    areas: pd.DataFrame, tallies: Mapping[str, pd.DataFrame], correlations: Floats
) -> pd.DataFrame:
    """Sum each matching's tally to the nation and the states, beside the joint matching's."""
    codes = {"nation": "US", "state": areas["state_fips"].map("{:02}".format)}
    parts = []
    for matching, sums in tallies.items():
        sums = sums.assign(rank_correlation=sums["owners"] * correlations)
        for level, code in codes.items():
            own = sums.assign(area=code).groupby("area", as_index=False).sum()
            parts.append(own.assign(level=level, matching=matching))
    rows = pd.concat(parts, ignore_index=True)
    joint = rows["area"].map(rows[rows["matching"] == "joint"].set_index("area")["total"])
    return rows.assign(
        over_joint=rows["total"] / joint.where(joint != 0),
        rank_correlation=rows["rank_correlation"] / rows["owners"],
    )


def _state_means(census: pd.DataFrame) -> pd.DataFrame:
    owners, state = census["owners"], census["state_fips"]
    totals = census[_FROM_THE_STATE].mul(owners, axis=0).groupby(state).sum()
    return totals.div(owners.groupby(state).sum(), axis=0)
