"""Quarterly series, with what their readers should know of each value."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from housing_dagster.estimators.affordability import series


@dataclass(frozen=True)
class Found:
    """A series, what each value's reader should know of it, and if its quarter was seen whole."""

    values: pd.Series
    notes: pd.Series
    partial: pd.Series
    last_observed: pd.Timestamp | None = None
    """The quarter after which values are carried forward."""

    @property
    def carried(self) -> np.ndarray:
        end = self.values.index[-1] if self.last_observed is None else self.last_observed
        return np.asarray(~np.isnan(self.values.to_numpy()) & (self.values.index > end))

    def held(self, quarters: int) -> "Found":
        last = self.values.last_valid_index()
        notes = self.notes.where(self.values.notna()).ffill()
        return Found(series.held(self.values, quarters), notes, self.partial, last)

    def or_else(self, other: "Found") -> "Found":
        known = self.values.notna()
        return Found(
            self.values.fillna(other.values),
            self.notes.where(known, other.notes),
            self.partial.where(known, other.partial),
        )


@dataclass(frozen=True)
class Published:
    """One table's series: a column per area."""

    values: pd.DataFrame
    partial: pd.DataFrame

    @classmethod
    def from_rows(cls, rows: pd.DataFrame, quarters: pd.DatetimeIndex) -> "Published":
        """`rows` has area, period, value, and the number of `months` that were seen."""
        values, months = (
            rows.pivot(index="period", columns="area", values=name).reindex(quarters)
            for name in ("value", "months")
        )
        return cls(values, months < 3)

    def of(self, areas: list[str]) -> tuple[pd.DataFrame, pd.Series]:
        held = [area for area in areas if area in self.values]
        return self.values[held], self.partial[held].any(axis=1)
