"""The partitioning by tax year."""

from housing_dagster.pipeline.requirements import Requirement
from housing_dagster.pipeline.step import Partitioning
from housing_dagster.study.config import Config

A_TAX_YEAR = Requirement(
    "[tax_benefits.years]", lambda given: bool(given.config.tax_benefits.years)
)


def tax_years(config: Config) -> Partitioning:
    listed = tuple(map(str, sorted(config.tax_benefits.years)))
    return Partitioning("tax_years", "tax_year", (), "no tax year is set.", listed=listed)
