"""Filtering within markets: by ZIP code, and around the centre."""

import pandas as pd

from housing_dagster.assets.filtering.caveats import with_caveats
from housing_dagster.assets.filtering.sample import BUYERS, GROUP
from housing_dagster.assets.sales.markets import MARKETS, markets, seed_of
from housing_dagster.assets.sales.requirements import sales_column, sales_have
from housing_dagster.estimators.base import NotEstimable
from housing_dagster.estimators.filtering.places import Bandwidth, PlacedMarket, surfaces
from housing_dagster.pipeline.requirements import Requirement
from housing_dagster.pipeline.step import Build, Rows, Step, stack
from housing_dagster.schemas import filtering_results as tables
from housing_dagster.schemas.filtering import INCOME_PAIRS
from housing_dagster.schemas.geography import RAW_METRO_CENTERS, RAW_ZIP_CENTROIDS
from housing_dagster.study.config import Config
from housing_dagster.warehouse.sql import define_view

PLACES = (RAW_ZIP_CENTROIDS, RAW_METRO_CENTERS)
COORDINATES = Requirement(
    "[zip_centroids]",
    lambda given: bool(given.config.zip_centroids) or sales_have(given, "latitude"),
)


def steps(config: Config) -> list[Step]:
    return [
        Step(
            (tables.FILTERING_ZIP, tables.FILTERING_SPATIAL_TEST),
            GROUP,
            _by_zip,
            reads=(INCOME_PAIRS,),
            reads_if_built=PLACES,
            settings=config.filtering.model_dump(
                include={"min_pairs", "bandwidth_km", "bandwidth_growth"}
            ),
            partitioning=MARKETS,
            requires=(*BUYERS, sales_column("zip"), COORDINATES),
        ),
        Step(
            (tables.FILTERING_SURFACES, tables.FILTERING_VARIANCE),
            GROUP,
            _surfaces,
            reads=(INCOME_PAIRS, tables.FILTERING_ZIP, tables.FILTERING_RATES),
            reads_if_built=PLACES,
            settings=config.filtering.model_dump(include={"min_pairs", "surface_markets"}),
        ),
    ]


def _placed(build: Build, market: str) -> PlacedMarket:
    pairs = build.frame(
        "FROM placed_pairs WHERE market = ? ORDER BY property_id, first_date", market
    )
    centre = build.frame(
        "FROM raw_metro_centers WHERE market = ? ORDER BY source_file, source_row LIMIT 1", market
    )
    return PlacedMarket(pairs, centre)


def _by_zip(build: Build) -> list[Rows]:
    define_view(build.db, "placed_pairs")
    settings = build.config.filtering
    bandwidth = Bandwidth(settings.bandwidth_km, settings.bandwidth_growth)
    rates, tests = [], []
    for market, _ in markets(build):
        placed = _placed(build, market)
        test: dict[str, object] = {"market": market, "pairs": len(placed.pairs), "status": "ok"}
        try:
            if len(placed.pairs) < settings.min_pairs:
                raise NotEstimable(
                    f"fewer than min_pairs = {settings.min_pairs} pairs have a place"
                )
            if placed.pairs["zip"].notna().any():
                rates.append(placed.zip_rates(bandwidth, settings.min_pairs).assign(market=market))
            test["statistic"], test["p_value"] = placed.variation_test(bandwidth, seed_of(market))
        except NotEstimable as reason:
            test["status"] = str(reason)
        tests.append(pd.DataFrame([test]))
    results = stack(tables.FILTERING_ZIP, rates), stack(tables.FILTERING_SPATIAL_TEST, tests)
    return [with_caveats(build, rows) for rows in results]


def _surfaces(build: Build) -> list[Rows]:
    define_view(build.db, "placed_pairs")
    settings = build.config.filtering
    largest = build.read("largest_placed_markets", markets=settings.surface_markets)
    standardized = [
        _placed(build, row.market).standardized(row.east_km, row.north_km)
        for row in largest.itertuples()
    ]
    pooled = stack(tables.FILTERING_SURFACES, surfaces(standardized, settings.min_pairs))
    return [with_caveats(build, rows) for rows in (pooled, Rows(build.sql("filtering_variance")))]
