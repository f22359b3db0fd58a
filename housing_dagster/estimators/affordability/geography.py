"""What makes up each area, and how its members are weighted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Geography:
    regions: Mapping[str, Sequence[str]]
    """Each region's census divisions."""
    states: Mapping[str, Sequence[str]]
    """The FIPS codes of the states of each region, and of 'US'."""
    metro_parts: Mapping[str, list[str]]
    """Each metro's divisions and former codes."""
    counties: Mapping[str, list[str]]
    """Each metro's."""
    successors: Mapping[str, str]
    """The code under which a retired division's people are now counted."""


def quarterly_populations(
    rows: pd.DataFrame, quarters: pd.DatetimeIndex, division_by_state: Mapping[str, str]
) -> pd.DataFrame:
    """`rows` has area, year and value, which is July's. A division is the sum of its states."""
    yearly = rows.pivot_table("value", "year", "area").sort_index()
    time = quarters.year + (quarters.month - 5.5) / 12
    found = {
        area: np.interp(time, own.dropna().index, own.dropna()) for area, own in yearly.items()
    }
    divisions: dict[str, np.ndarray] = {}
    for state, division in sorted(division_by_state.items()):
        divisions[division] = divisions.get(division, 0) + found[state]
    return pd.DataFrame(divisions | found, quarters)


def member_weights(
    values: pd.DataFrame, area: str, people: pd.DataFrame, successors: Mapping[str, str]
) -> tuple[pd.DataFrame, str]:
    """Return a weight for each of the members' `values`, and words to add where they are equal.

    Members with no population share what the others leave of the whole area's.
    """
    held = values.notna()
    codes = [code if code in people else successors.get(code) for code in values]
    weights = people.reindex(columns=codes).set_axis(values.columns, axis=1)
    unknown = weights.isna() & held
    if not unknown.any(axis=None):
        return weights, ""
    if area in people:
        rest = (people[area] - weights.where(held).sum(axis=1)).clip(1) / unknown.sum(axis=1)
        return weights.mask(unknown, rest, axis=0), ""
    return held.astype(float), ", equally weighted" if held.sum(axis=1).max() > 1 else ""
