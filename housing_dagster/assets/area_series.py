"""An area's price index, income and expectations by quarter: its own, or what stands in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from housing_dagster import metros
from housing_dagster.estimators.affordability import series
from housing_dagster.pipeline.step import Build
from housing_dagster.states import REGIONS, state_of
from housing_dagster.study.affordability_settings import FIXED, SURVEY, TRAILING
from housing_dagster.warehouse.sql import literal

_CALENDAR = """SELECT make_date(year(min(date)), 1, 1), make_date(year(max(date)), 10, 1)
    FROM (SELECT date FROM raw_house_price_indexes UNION ALL SELECT date FROM raw_family_incomes
          UNION ALL SELECT make_date(survey_year, 1, 1) FROM home_values)"""


@dataclass(frozen=True)
class Found:
    """A series, what each value's reader should know of it, and if its quarter was seen whole."""

    values: pd.Series
    notes: pd.Series
    partial: pd.Series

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

    def of(self, areas: list[str]) -> tuple[pd.DataFrame, pd.Series]:
        held = [area for area in areas if area in self.values]
        return self.values[held], self.partial[held].any(axis=1)


@dataclass
class AreaSeries:
    build: Build

    @cached_property
    def quarters(self) -> pd.DatetimeIndex:
        return pd.date_range(*self.build.frame(_CALENDAR).iloc[0], freq="QS")

    @cached_property
    def mortgage_rate(self) -> Found:
        return self._own(self._published("(SELECT 'US' AS area, * FROM raw_mortgage_rates)"), "US")

    def index(self, area: str) -> Found:
        parts = list(REGIONS.get(area) or self._members[0].get(area, []))
        for published, kind in self._indexes:
            if area in published.values:
                return self._own(published, area, kind and f"prices: {kind}")
            values, partial = published.of(parts)
            if len(values.columns) >= (len(parts) if area in REGIONS else 1):
                weights, how = self._weights(values, area)
                note = f"prices: {kind}{' ' * bool(kind)}from {' '.join(values.columns)}{how}"
                return self._found(series.chained(values, weights), note, partial)
        return self._found(np.nan)

    def income(self, area: str, sampled: tuple[int, float] | None) -> Found:
        """`sampled` is a year and the area's median family income in its microdata."""
        settings, found = self.build.config.affordability, self._own(self._incomes, area)
        for members, kind in zip(
            self._members, ("divisions or former code", "counties"), strict=True
        ):
            values, partial = self._incomes.of(members.get(area, []))
            if len(values.columns):
                weights, how = self._weights(values, area)
                mean = series.weighted_mean(values, weights)
                found = found.or_else(self._found(mean, f"income: from its {kind}{how}", partial))
        if not settings.fill_incomes:
            return found
        own, nation = found.values, self._national_income
        if area == "US":
            return found.or_else(self._found(nation, "income: extended by other areas' growth"))
        if own.notna().any():
            inside = self._found(series.bridged(own, nation, 0), "income: interpolated")
            outside = series.bridged(own, nation, 4 * settings.max_extrapolated_years)
            return found.or_else(inside).or_else(self._found(outside, "income: extrapolated"))
        if sampled:
            anchor = pd.Series(sampled[1], self.quarters).where(self.quarters.year == sampled[0])
            note = f"income: the nation's, scaled to the microdata of {sampled[0]}"
            return self._found(series.bridged(anchor, nation, None), note)
        return self._found(nation, "income: the nation's") if area in REGIONS else found

    def expectations(self, area: str, region: str | None, index: Found) -> dict[str, Found]:
        """Return each measure. Its notes name the area whose figure it is."""
        settings, found = self.build.config.affordability, {}
        for name, published in self._surveys.items():
            if (key := (name, area in published.values and area, region)) not in self._expected:
                self._expected[key] = self._surveyed(published, area, region, name == SURVEY)
            found[name] = self._expected[key]
        years = settings.trailing_years
        trailing = (index.values / index.values.shift(4 * years)) ** (1 / years) - 1
        found[TRAILING] = self._found(trailing, area)
        return found | {FIXED: self._found(settings.fixed_growth, area)}

    def _surveyed(self, published: Published, area: str, region: str | None, main: bool) -> Found:
        found = self._found(np.nan)
        for whose in filter(None, (area, region, "US")):
            found = found.or_else(self._own(published, whose, whose))
        if main and (how := self.build.config.affordability.backcast) != "none":
            backcast = series.backcast(self._own(published, "US").values, how == "regression")
            found = found.or_else(self._found(backcast, "US, backcast"))
        return found

    @cached_property
    def _expected(self) -> dict[object, Found]:
        return {}

    @cached_property
    def _indexes(self) -> list[tuple[Published, str]]:
        tables = {"raw_house_price_indexes": "", "raw_fallback_indexes": "the fallback index"}
        return [(self._published(table), kind) for table, kind in tables.items()]

    @cached_property
    def _incomes(self) -> Published:
        return self._published("raw_family_incomes")

    @cached_property
    def _national_income(self) -> pd.Series:
        reach = 4 * self.build.config.affordability.max_extrapolated_years
        return series.extended(self._own(self._incomes, "US").values, self._incomes.values, reach)

    @cached_property
    def _surveys(self) -> dict[str, Published]:
        table = "raw_alternative_expectations"
        names = self.build.frame(f"SELECT DISTINCT name FROM {table} ORDER BY name")["name"]
        others = {n: self._published(f"(FROM {table} WHERE name = {literal(n)})") for n in names}
        return {SURVEY: self._published("raw_expectations")} | others

    @cached_property
    def _members(self) -> list[dict[str, list[str]]]:
        definitions = self.build.frame("FROM raw_metro_definitions")
        return metros.members(definitions, self.build.config.affordability.metro_codes)

    @cached_property
    def _populations(self) -> pd.DataFrame:
        """Yearly estimates are those of July. A division is the sum of its states."""
        rows = self.build.frame("SELECT area, year(date) AS year, value FROM raw_populations")
        states = {area: state for area in rows["area"].unique() if (state := state_of(area))}
        rows["area"] = rows["area"].replace({area: state.postal for area, state in states.items()})
        yearly = rows.pivot_table("value", "year", "area").sort_index()
        time = self.quarters.year + (self.quarters.month - 5.5) / 12
        found = {
            area: np.interp(time, own.dropna().index, own.dropna()) for area, own in yearly.items()
        }
        divisions: dict[str, np.ndarray] = {}
        for state in sorted(set(states.values())):
            divisions[state.division] = divisions.get(state.division, 0) + found[state.postal]
        return pd.DataFrame(divisions | found, self.quarters)

    def _weights(self, values: pd.DataFrame, area: str) -> tuple[pd.DataFrame, str]:
        """Members with no population share what the others leave of the whole area's."""
        people, held = self._populations, values.notna()
        codes = [code if code in people else metros.SUCCESSORS.get(code) for code in values]
        weights = people.reindex(columns=codes).set_axis(values.columns, axis=1)
        if not (unknown := weights.isna() & held).any(axis=None):
            return weights, ""
        if area in people:
            rest = (people[area] - weights.where(held).sum(axis=1)).clip(1) / unknown.sum(axis=1)
            return weights.mask(unknown, rest, axis=0), ""
        return held.astype(float), ", equally weighted" * bool(held.sum(axis=1).max() > 1)

    def _published(self, relation: str) -> Published:
        rows = self.build.frame(f"WITH given AS (FROM {relation}) FROM by_quarter('given')")
        values, months = (
            rows.pivot(index="period", columns="area", values=name).reindex(self.quarters)
            for name in ("value", "months")
        )
        return Published(values, months < 3)

    def _own(self, published: Published, area: str, note: str = "") -> Found:
        if area not in published.values:
            return self._found(np.nan)
        return self._found(published.values[area], note, published.partial[area])

    def _found(
        self, values: pd.Series | float, note: str = "", partial: pd.Series | bool = False
    ) -> Found:
        return Found(
            pd.Series(values, self.quarters, float),
            pd.Series(note, self.quarters, object),
            pd.Series(partial, self.quarters, bool),
        )
