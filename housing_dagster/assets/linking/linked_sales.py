"""How filtering and loan-to-value see the sales: with the loans and incomes linked to them."""

from housing_dagster.assets.sales.requirements import sales_have
from housing_dagster.pipeline.requirements import Given, Requirement
from housing_dagster.pipeline.step import Build
from housing_dagster.schemas.inputs import TRACTS_BY_VINTAGE
from housing_dagster.schemas.linking import HMDA_MATCH_QUALITY, HMDA_MATCHES, SALE_LOANS
from housing_dagster.warehouse.sql import define_view

GROUP = "linking"
LINKS = (SALE_LOANS, HMDA_MATCHES, HMDA_MATCH_QUALITY)
"""What link_sales reads."""


def _sales_have_tracts(given: Given) -> bool:
    if given.config.tract_outlines and sales_have(given, "latitude"):
        return sales_have(given, "longitude")
    return any(sales_have(given, column) for column in ("tract", *TRACTS_BY_VINTAGE))


TRACTS = Requirement(
    "a tract column in [[sales]] or [[properties]], or coordinates and [[tract_outlines]]",
    _sales_have_tracts,
)


def matches_hmda(given: Given) -> bool:
    return bool(given.config.hmda) and _sales_have_tracts(given)


def link_sales(build: Build) -> None:
    """Show the sales as `linked_sales`."""
    if build.count("sale_loans") or build.count("hmda_match_quality"):
        define_view(build.db, "financed_sales")
        linked = build.sql("linked_sales")
        build.db.execute(f"CREATE TEMP VIEW linked_sales AS FROM {linked}")
    else:
        define_view(build.db, "unlinked_sales", called="linked_sales")
