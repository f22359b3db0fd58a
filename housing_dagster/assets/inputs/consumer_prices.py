"""Carry dollars from one year to another."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from housing_dagster.errors import ConfigurationError
from housing_dagster.pipeline.step import Build
from housing_dagster.tax_engine.tax_law import engine_year


@dataclass
class ConsumerPrices:
    build: Build

    @cached_property
    def by_year(self) -> pd.Series:
        yearly = "SELECT year(date) AS year, avg(value ORDER BY date) FROM raw_cpi GROUP BY 1"
        return self.build.frame(yearly).set_index("year").iloc[:, 0]

    def deflators(self, year: int, law_year: int | None) -> dict[int, float]:
        """Return, for the tax engine's years that stand for these two, dollars per one of `year`.

        The year's own law is left unindexed where [cpi] does not reach.
        """
        own = engine_year(year)
        found = {own: 1.0}
        if {own, year} <= set(self.by_year.index):
            found[own] = 1 / self.inflation(own, year, "the law")
        if law_year and (other := engine_year(law_year)) != own:
            found[other] = 1 / self.inflation(other, year, "the law")
        return found

    def inflation(self, since: int | None, year: int, what: str) -> float:
        if since is None or pd.isna(since) or since == year:
            return 1.0
        if missing := {since, year}.difference(self.by_year.index):
            raise ConfigurationError(
                f"To carry {what} from {since:.0f} to {year}, [cpi] must cover {min(missing):.0f}."
            )
        return float(self.by_year[year] / self.by_year[since])
