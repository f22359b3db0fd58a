"""Regress each outcome on each index, as Tables 2 to 6 do."""

from collections.abc import Collection

import pandas as pd

from housing_dagster.estimators.affordability.comparison import INDEXES
from housing_dagster.estimators.affordability.prediction import regress
from housing_dagster.estimators.base import NotEstimable

CREDIT, DEMAND = "credit", "good_time_to_buy"


def national_credit(outcomes: pd.DataFrame) -> pd.Series:
    """Return the control for credit conditions, by period. It may be empty."""
    rows = outcomes[(outcomes["name"] == CREDIT) & (outcomes["area"] == "US")]
    return rows.set_index("period")["outcome"]


def predictions(
    indexes: pd.DataFrame, outcomes: pd.DataFrame, pooled: Collection[str]
) -> list[pd.DataFrame]:
    """Areas have fixed effects, except in the regressions of the `pooled` outcomes."""
    credit = national_credit(outcomes)
    indexes = indexes.drop(columns="name").assign(**{CREDIT: indexes["period"].map(credit)})
    rows = outcomes[outcomes["name"] != CREDIT].merge(indexes)
    parts = []
    for (level, name), own in rows.groupby(["level", "name"]):
        controls = [CREDIT] if len(credit) and name != DEMAND else []
        fixed_effects = level != "nation" and name not in pooled
        for index in INDEXES:
            known = own.dropna(subset=[index, *controls])
            if len(known):
                found = _regression(known, [index, *controls], level, fixed_effects)
                parts.append(found.assign(level=level, outcome=name, predictor=index))
    return parts


def _regression(
    rows: pd.DataFrame, terms: list[str], level: str, fixed_effects: bool
) -> pd.DataFrame:
    rows = rows.sort_values(["area", "period"])
    # The paper's national tests are yearly. So must those of a yearly outcome be.
    yearly = level == "nation" or rows["yearly"].any()
    rows["time"] = rows["year"] if yearly else 4 * rows["year"] + rows["period"].dt.quarter
    means = rows.groupby(["area", "time"], as_index=False)[["outcome", *terms]].mean()
    try:
        found = regress(means, terms, fixed_effects).assign(status="ok")
    except NotEstimable as reason:
        found = pd.DataFrame({"status": [str(reason)]})
    return found.assign(fixed_effects=fixed_effects, frequency="year" if yearly else "quarter")
