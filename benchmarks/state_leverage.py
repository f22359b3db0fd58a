"""Estimate each state's leverage against what its owners' ages imply, for the tax settings.

Debt is taken to be in proportion to mortgage payments: what mortgaged owners spend beyond those who
own outright, in the same fifth of a microdata area's homes by value.

Run from the repository root, on a built copy of tests/studies/counties:
python -m benchmarks.state_leverage STUDY
"""

import sys
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from housing_dagster.estimators.tax.households import mean_by_age
from housing_dagster.geography.states import STATES
from housing_dagster.study.tax_settings import TaxYear

PAYMENTS = """
    WITH owners AS (
        SELECT *, if(owner_cost_percent <= 100, owner_cost_percent * income, NULL) AS costs,
               ntile(5) OVER (PARTITION BY state, puma ORDER BY home_value, source_row) AS fifth
        FROM raw_microdata WHERE tenure = 'owner' AND weight > 0
    ),
    cells AS (
        SELECT state, sum(weight * home_value) AS homes,
               sum(weight) FILTER (mortgaged) * (
                   weighted_avg(if(mortgaged, costs, NULL), weight)
                   - weighted_avg(if(mortgaged, NULL, costs), weight)) AS payments
        FROM owners GROUP BY state, puma, fifth
    )
    SELECT state, sum(homes) AS homes, sum(payments) / sum(homes) AS debt
    FROM cells WHERE payments IS NOT NULL GROUP BY state ORDER BY state
"""


def state_leverage(study: Path) -> pd.Series:
    with duckdb.connect(study / "warehouse.duckdb", read_only=True) as db:
        states = db.execute(PAYMENTS).df().set_index("state")
        ages = db.execute("FROM census_ages WHERE length(area) = 2 ORDER BY area, age").df()
    place, codes = pd.factorize(ages["area"])
    schedule = TaxYear.model_fields["leverage"].default
    by_age = pd.Series(mean_by_age(place, ages["age"], ages["share"], schedule), codes)
    debt, expected = (
        each / np.average(each, weights=states["homes"])
        for each in (states["debt"], by_age[states.index])
    )
    return (debt / expected).rename({f"{state.fips:02}": state.postal for state in STATES})


if __name__ == "__main__":
    print(state_leverage(Path(sys.argv[1])).sort_index().round(2).to_dict())
