"""The partitioning by market."""

import zlib
from collections.abc import Iterator

from housing_dagster.pipeline.step import Build, Partitioning
from housing_dagster.schemas import geography, inputs

MARKETS = Partitioning(
    "markets",
    "market",
    (inputs.RAW_SALES,),
    "the sales files have no usable row.",
    sources_if_built=(
        inputs.RAW_PROPERTIES,
        geography.RAW_ZIP_CROSSWALK,
        geography.RAW_METRO_DEFINITIONS,
    ),
    views=("located_sales",),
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
