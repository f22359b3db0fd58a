"""What each area's home was worth on further dates, so that no index carries it too far."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from housing_dagster.estimators.affordability.geography import Geography

LEAST_SHARE_OF_COUNTIES = 0.5


@dataclass
class ValueAnchors:
    rows: pd.DataFrame
    """period, area, value, basis and households."""
    geography: Geography

    def of(self, area: str, over_median: float) -> pd.Series:
        """Return values by quarter: the area's own, or else the geometric mean of its counties'.

        A median is of the area's own homes, so `over_median` turns it into the standard home's.
        """
        found = {}
        for period, rows in self._by_period.items():
            if len(own := rows.reindex(self._parts(area, rows.index))):
                values = own["value"].mask(own["basis"] == "median", own["value"] * over_median)
                weights = own["households"] if own["households"].notna().all() else None
                found[period] = np.exp(np.average(np.log(values), weights=weights))
        return pd.Series(found, dtype=float)

    def _parts(self, area: str, given: pd.Index) -> list[str]:
        if area in given:
            return [area]
        if area in self.geography.states:
            states = set(self.geography.states[area])
            held = [code for code in given if _is_county(code) and code[:2] in states]
            return held if {code[:2] for code in held} == states else []
        members = self.geography.counties.get(area, [])
        held = [code for code in members if code in given]
        return held if len(held) > LEAST_SHARE_OF_COUNTIES * len(members) else []

    @cached_property
    def _by_period(self) -> dict[pd.Timestamp, pd.DataFrame]:
        return {period: own.set_index("area") for period, own in self.rows.groupby("period")}


def _is_county(code: str) -> bool:
    """A state's code ends in 000, and a metro's in 0, as few counties' do."""
    return len(code) == 5 and code.isdecimal() and not code.endswith("0")
