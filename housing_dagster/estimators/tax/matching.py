"""Ways to match incomes to homes, where microdata show how the two really go together."""

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.tax.brackets import DECILE_MIDDLES, weighted_quantiles

MATCHINGS = ("joint", "owners_by_rank", "rank", "owners_richest")


def owner_levels(owner_share: Floats) -> Floats:
    """Return where owners' deciles lie among all households, if each is richer than any renter."""
    return np.asarray(1 - owner_share[:, None] * (1 - DECILE_MIDDLES))


def match(households: pd.DataFrame) -> tuple[dict[str, tuple[Floats, Floats, Floats]], float]:
    """Return one area's counts, incomes and home values under each of MATCHINGS.

    With them comes the rank correlation of owners' incomes and home values.
    """
    income, value, weight = (
        households[name].to_numpy(float) for name in ("income", "home_value", "weight")
    )
    owns = ~np.isnan(value)
    own_income, value, own_weight = income[owns], value[owns], weight[owns]
    incomes, values = (
        weighted_quantiles(x, own_weight, DECILE_MIDDLES) for x in (own_income, value)
    )
    ranks = np.array([_ranks(own_income, own_weight), _ranks(value, own_weight)])
    row, column = (10 * ranks).astype(int)
    joint = np.bincount(10 * row + column, own_weight, 100)
    tenths = np.full(10, own_weight.sum() / 10)
    richest = owner_levels(np.array([own_weight.sum() / weight.sum()]))[0]
    matched = {
        "joint": (joint, np.repeat(incomes, 10), np.tile(values, 10)),
        "owners_by_rank": (tenths, incomes, values),
        "rank": (tenths, weighted_quantiles(income, weight, DECILE_MIDDLES), values),
        "owners_richest": (tenths, weighted_quantiles(income, weight, richest), values),
    }
    covariance = np.cov(ranks, aweights=own_weight)
    return matched, float(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]))


def _ranks(values: Floats, weights: Floats) -> Floats:
    """Return the share of weight below the middle of each value's own. Ties keep their order."""
    order, ranks = np.argsort(values, kind="stable"), np.empty(len(values))
    ranks[order] = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return ranks
