"""How incomes, homes, mortgages and kinds of family go together within an area.

Households fall in twelve groups, by tenure and family. Within its area a household has a rank by
income among all households, and by value among owners. In each group, the normal scores of those
two ranks are taken to be jointly normal.
"""

from itertools import product
from math import nan

import numpy as np
import pandas as pd
import scipy

from housing_dagster.estimators.base import NotEstimable
from housing_dagster.estimators.tax.debt import debt_elasticity
from housing_dagster.estimators.tax.households import FAMILY_TYPES

MORTGAGED, OUTRIGHT, RENTER = TENURES = ("mortgaged", "outright", "renter")
FEWEST_HOUSEHOLDS = 30
PARAMETERS = ("share", "income_mean", "income_sd", "value_mean", "value_sd", "correlation")

# What `fit_household_model` gives on the American Community Survey's microdata of 2024.
NATIONAL = pd.DataFrame(
    [
        (MORTGAGED, "married_with_children", 0.1527, 0.741, 0.794, 0.291, 0.904, 0.369),
        (MORTGAGED, "married_no_children", 0.0928, 0.485, 0.866, 0.211, 0.917, 0.344),
        (MORTGAGED, "single_parent", 0.0560, 0.151, 0.858, -0.090, 0.891, 0.260),
        (MORTGAGED, "single", 0.0883, -0.157, 0.911, -0.175, 0.888, 0.269),
        (OUTRIGHT, "married_with_children", 0.0495, 0.546, 0.890, -0.017, 1.093, 0.327),
        (OUTRIGHT, "married_no_children", 0.0878, 0.205, 0.934, 0.062, 1.042, 0.324),
        (OUTRIGHT, "single_parent", 0.0351, -0.102, 0.904, -0.389, 1.052, 0.236),
        (OUTRIGHT, "single", 0.0910, -0.578, 0.913, -0.383, 1.031, 0.232),
        (RENTER, "married_with_children", 0.0496, 0.057, 0.812, nan, nan, nan),
        (RENTER, "married_no_children", 0.0346, -0.024, 0.859, nan, nan, nan),
        (RENTER, "single_parent", 0.0820, -0.422, 0.846, nan, nan, nan),
        (RENTER, "single", 0.1805, -0.598, 0.865, nan, nan, nan),
    ],
    columns=["tenure", "family", *PARAMETERS],
).assign(debt_elasticity=0.519)


def elasticity_of(model: pd.DataFrame) -> float:
    return float(model["debt_elasticity"].iloc[0])


def fit_household_model(households: pd.DataFrame) -> pd.DataFrame:
    """Return each group's PARAMETERS, and the number of `households` that they come from.

    The sample has place, weight, tenure (one of TENURES), family, income, home_value and
    owner_costs. Without those costs, the `debt_elasticity` is the nation's.
    """
    sizes = households.value_counts(["tenure", "family"])
    for tenure, family in product(TENURES, FAMILY_TYPES):
        if (size := sizes.get((tenure, family), 0)) < FEWEST_HOUSEHOLDS:
            raise NotEstimable(
                f"{size} households are {tenure} and {family}, and {FEWEST_HOUSEHOLDS} are needed"
            )
    scored = households.assign(
        income=_normal_scores(households, "income"),
        value=_normal_scores(households[households["tenure"] != RENTER], "home_value"),
    )
    owners = households[households["tenure"] != RENTER]
    elasticity = debt_elasticity(owners.assign(mortgaged=owners["tenure"] == MORTGAGED))
    if np.isnan(elasticity):
        elasticity = elasticity_of(NATIONAL)
    everyone = scored["weight"].sum()
    return pd.DataFrame(
        {"tenure": tenure, "family": family, "share": own["weight"].sum() / everyone}
        | _moments(own, tenure != RENTER)
        | {"households": len(own), "debt_elasticity": elasticity}
        for (tenure, family), own in scored.groupby(["tenure", "family"])
    )


def _normal_scores(households: pd.DataFrame, column: str) -> pd.Series:
    """Score each household by the weight below the middle of its ties, within its place."""
    ties = households.groupby(["place", column])["weight"].sum()
    by_place = ties.groupby("place")
    ranks = (by_place.cumsum() - ties / 2) / by_place.transform("sum")
    own = ranks.reindex(pd.MultiIndex.from_frame(households[["place", column]]))
    return pd.Series(scipy.special.ndtri(own.to_numpy()), households.index)


def _moments(group: pd.DataFrame, owns: bool) -> dict[str, float]:
    names = ["income", "value"] if owns else ["income"]
    scores, weight = group[names].to_numpy().T, group["weight"].to_numpy()
    covariance = np.atleast_2d(np.cov(scores, aweights=weight, ddof=0))
    # Where all are alike there is no order, and any will do.
    deviations = np.sqrt(np.diag(covariance)).clip(1e-3)
    found: dict[str, float] = {}
    for name, own, deviation in zip(names, scores, deviations, strict=True):
        found |= {f"{name}_mean": np.average(own, weights=weight), f"{name}_sd": deviation}
    if owns:
        found["correlation"] = covariance[0, 1] / deviations.prod()
    return found
