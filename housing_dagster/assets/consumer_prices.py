"""Carry dollars from one year to another."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from housing_dagster.errors import ConfigurationError
from housing_dagster.pipeline.step import Build


@dataclass
class ConsumerPrices:
    build: Build

    @cached_property
    def by_year(self) -> pd.Series:
        yearly = "SELECT year(date) AS year, avg(value ORDER BY date) FROM raw_cpi GROUP BY 1"
        return self.build.frame(yearly).set_index("year").iloc[:, 0]

    def inflation(self, since: int | None, year: int, what: str) -> float:
        if since is None or pd.isna(since) or since == year:
            return 1.0
        if missing := {since, year}.difference(self.by_year.index):
            raise ConfigurationError(
                f"To carry {what} from {since:.0f} to {year}, [cpi] must cover {min(missing):.0f}."
            )
        return float(self.by_year[year] / self.by_year[since])
