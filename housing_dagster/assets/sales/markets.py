"""The partitioning by market."""

import zlib
from collections.abc import Iterator

from housing_dagster.estimators.base import POOLED, UNASSIGNED
from housing_dagster.pipeline.step import Build, Partitioning
from housing_dagster.schemas import geography, inputs, linking_inputs
from housing_dagster.warehouse.sql import Connection, count, define_view, literal, run_sql


def locate_sales(db: Connection, copied: bool = False) -> None:
    """Show the raw sales as `located_sales`, with their homes' attributes and their markets."""
    if count(db, "raw_sales", "legals_id"):
        with_parcels = run_sql(db, "sales_with_legals")
        db.execute(f"CREATE TEMP VIEW parcel_sales AS FROM {with_parcels}")
    else:
        db.execute("CREATE TEMP VIEW parcel_sales AS FROM raw_sales")
    lookups = ("raw_properties", "raw_zip_crosswalk", "raw_metro_definitions")
    if copied:
        joined = run_sql(db, "located_sales")
    elif any(count(db, table) for table in lookups):
        joined = define_view(db, "located_sales", called="joined_sales")
    else:
        joined = define_view(db, "unjoined_sales")
    db.execute(f"CREATE TEMP VIEW located_sales AS {apart_from_pooled(db, joined)}")


def apart_from_pooled(db: Connection, relation: str) -> str:
    """Return a query in which rows with no market, beside some with one, do not pass for all."""
    pooled = literal(POOLED)
    ((is_mixed,),) = db.execute(
        f"SELECT bool_or(market = {pooled}) AND bool_or(market <> {pooled}) FROM {relation}"
    ).fetchall()
    market = f"if(market = {pooled}, {literal(UNASSIGNED)}, market)" if is_mixed else "market"
    return f"SELECT * REPLACE ({market} AS market) FROM {relation}"


MARKETS = Partitioning(
    "markets",
    "market",
    (inputs.RAW_SALES,),
    "the sales files have no usable row.",
    sources_if_built=(
        inputs.RAW_PROPERTIES,
        linking_inputs.RAW_LEGALS,
        geography.RAW_ZIP_CROSSWALK,
        geography.RAW_METRO_DEFINITIONS,
    ),
    prepare=locate_sales,
)


def markets(build: Build) -> Iterator[tuple[str, str]]:
    """Yield each market, and how to name it in a report of progress."""
    for number, market in enumerate(build.partitions, start=1):
        where = f"market {market} ({number} of {len(build.partitions)})"
        build.progress(where)
        yield market, where


def seed_of(market: str) -> int:
    """Each market has its own seed, so that its result does not depend on the others."""
    return zlib.crc32(market.encode())
