"""DHAI over time, and beside the two indexes in common use, HAI and HOI."""

from dataclasses import dataclass
from itertools import combinations

import pandas as pd

from housing_dagster.estimators.affordability.owner_cost import split_change, yearly_payment

INDEXES = ("dhai", "hai", "hoi")
FEWEST_QUARTERS = 4


@dataclass(frozen=True)
class Terms:
    """The loan that an index assumes, and the share of income that may go to it."""

    income_share: float
    down_payment: float
    years: int

    def payment(self, homes: pd.DataFrame) -> pd.Series:
        """Return a year's payments per dollar of price."""
        return (1 - self.down_payment) * yearly_payment(homes["mortgage_rate"], self.years)


def quarterly_changes(rows: pd.DataFrame) -> pd.DataFrame:
    """Split each change from the quarter before. `rows` are in the order of area and period."""
    before = rows.shift()
    same_area = before["area"] == rows["area"]
    follows = same_area & (before["period"] + pd.DateOffset(months=3) == rows["period"])
    return split_change(before[follows], rows[follows]).join(rows[["area", "period", "year"]])


def affordable_prices(
    homes: pd.DataFrame, hai: Terms, hoi: Terms, insurance: float
) -> pd.DataFrame:
    """Return the most that the median family can pay, under each index's rules."""
    hoi_cost = hoi.payment(homes) + (homes["property_tax_rate"] + insurance)
    return homes[["area", "period", "home_value"]].assign(
        hai_price=hai.income_share * homes["family_income"] / hai.payment(homes),
        hoi_price=hoi.income_share * homes["family_income"] / hoi_cost,
    )


def correlations(rows: pd.DataFrame) -> list[tuple[str, str, str, str, float, int]]:
    """Return level, area, two indexes, their correlation and its quarters. 'all' pools a level."""
    pooled = rows[rows["level"] != "nation"].assign(area="all")
    found = []
    samples = pd.concat([rows[rows["area"] != "all"], pooled]).groupby(["level", "area"])
    for (level, area), own in samples:
        for one, other in combinations(INDEXES, 2):
            both = own[[one, other]].dropna()
            if len(both) >= FEWEST_QUARTERS and both.nunique().min() > 1:
                found.append((level, area, one, other, both[one].corr(both[other]), len(both)))
    return found
