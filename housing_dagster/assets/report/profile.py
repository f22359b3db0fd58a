"""The market profile. It stands apart from the site so that its version leaves out the charts."""

from housing_dagster.estimators.intervals import NORMAL_95_TO_6_PLACES
from housing_dagster.estimators.prices.catalogue import FROM_ALL_SALES
from housing_dagster.pipeline.step import Build, Rows
from housing_dagster.warehouse.sql import define_view


def market_profile(chosen: dict[str, object], build: Build) -> list[Rows]:
    define_view(build.db, "leading_indexes")
    define_view(build.db, "quoted_tiers")
    constants = {"from_all_sales": list(FROM_ALL_SALES), "normal_95": NORMAL_95_TO_6_PLACES}
    return [Rows(build.sql("market_profile", **constants, **chosen))]
