"""Filtering within markets: by ZIP code, and around the centre."""

import zlib

import numpy as np
import pandas as pd

from housing_dagster.assets.filtering_sample import GROUP
from housing_dagster.assets.indexes import markets
from housing_dagster.estimators import local_regression
from housing_dagster.estimators.base import Floats, NotEstimable
from housing_dagster.estimators.local_regression import Homes, kilometres
from housing_dagster.pipeline.partitions import MARKETS
from housing_dagster.pipeline.step import Build, Rows, Step, stack
from housing_dagster.schemas import filtering_results as tables
from housing_dagster.schemas.filtering import INCOME_PAIRS
from housing_dagster.schemas.geography import RAW_METRO_CENTERS, RAW_ZIP_CENTROIDS
from housing_dagster.study.config import Config
from housing_dagster.warehouse.sql import define_view

PLACES = (RAW_ZIP_CENTROIDS, RAW_METRO_CENTERS)
# The paper's Figure 5: half way to the edge, with its bandwidths.
GRID = np.round(np.linspace(-0.5, 0.5, 21), 2)
SURFACE_BANDWIDTHS = {"price_growth": 0.05, "filtering_rate": 0.06}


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
        ),
        Step(
            (tables.FILTERING_SURFACES, tables.FILTERING_VARIANCE),
            GROUP,
            lambda build: [_surfaces(build), Rows(build.sql("filtering_variance"))],
            reads=(INCOME_PAIRS, tables.FILTERING_ZIP, tables.FILTERING_RATES),
            reads_if_built=PLACES,
            settings=config.filtering.model_dump(include={"min_pairs", "surface_markets"}),
        ),
    ]


def _placed(build: Build, market: str) -> tuple[pd.DataFrame, tuple[float, float]]:
    """Return a market's pairs that have a place, and its centre: as given, or else their median."""
    pairs = build.frame(
        "FROM placed_pairs WHERE market = ? ORDER BY property_id, first_date", market
    )
    given = build.frame(
        "FROM raw_metro_centers WHERE market = ? ORDER BY source_file, source_row LIMIT 1", market
    )
    latitude, longitude = (pairs if given.empty else given)[["latitude", "longitude"]].median()
    return pairs, (latitude, longitude)


def _kilometres(rows: pd.DataFrame, centre: tuple[float, float]) -> Floats:
    return kilometres(rows["latitude"].to_numpy(), rows["longitude"].to_numpy(), centre)


def _by_zip(build: Build) -> list[Rows]:
    define_view(build.db, "placed_pairs")
    settings, parts, tests = build.config.filtering, [], []
    for market, _ in markets(build):
        pairs, centre = _placed(build, market)
        test: dict[str, object] = {"market": market, "pairs": len(pairs), "status": "ok"}
        try:
            if len(pairs) < settings.min_pairs:
                raise NotEstimable(
                    f"fewer than min_pairs = {settings.min_pairs} pairs have a place"
                )
            home = pd.factorize(pairs["property_id"])[0]
            homes = Homes.of(_kilometres(pairs, centre), pairs["filtering_rate"].to_numpy(), home)
            if pairs["zip"].notna().any():
                parts.append(_zip_rates(build, pairs, homes, centre).assign(market=market))
            typical = np.median(np.hypot(*homes.places))
            test["statistic"], test["p_value"] = local_regression.variation_test(
                homes,
                settings.bandwidth_km + settings.bandwidth_growth * typical,
                np.random.default_rng(zlib.crc32(market.encode())),
            )
        except NotEstimable as reason:
            test["status"] = str(reason)
        tests.append(pd.DataFrame([test]))
    return [stack(tables.FILTERING_ZIP, parts), stack(tables.FILTERING_SPATIAL_TEST, tests)]


def _zip_rates(
    build: Build, pairs: pd.DataFrame, homes: Homes, centre: tuple[float, float]
) -> pd.DataFrame:
    settings = build.config.filtering
    medians = pairs.groupby("zip")[
        ["latitude", "longitude", "zip_latitude", "zip_longitude"]
    ].median()
    zips = pd.DataFrame(
        {name: medians[f"zip_{name}"].fillna(medians[name]) for name in ("latitude", "longitude")}
    ).reset_index()
    east, north = at = _kilometres(zips, centre)
    bandwidths = settings.bandwidth_km + settings.bandwidth_growth * np.hypot(east, north)
    rates, errors, nearby = local_regression.local_linear(homes, at, bandwidths)
    reasons = ["fewer than min_pairs pairs nearby", "the homes nearby lie on a line"]
    status = np.select([nearby < settings.min_pairs, np.isnan(rates)], reasons, "ok")
    return zips.assign(
        east_km=east,
        north_km=north,
        bandwidth_km=bandwidths,
        rate=np.where(status == "ok", rates, np.nan),
        std_error=np.where(status == "ok", errors, np.nan),
        nearby_pairs=nearby,
        status=status,
    )


def _surfaces(build: Build) -> Rows:
    define_view(build.db, "placed_pairs")
    settings, parts = build.config.filtering, []
    largest = build.frame(
        """SELECT market, east, north
           FROM (SELECT market, count(*) AS pairs FROM placed_pairs GROUP BY market)
           JOIN (SELECT market, max(abs(east_km)) AS east, max(abs(north_km)) AS north
                 FROM filtering_zip WHERE status = 'ok' GROUP BY market) USING (market)
           WHERE east > 0 AND north > 0 ORDER BY pairs DESC, market LIMIT ?""",
        settings.surface_markets,
    )
    for market, east, north in largest.itertuples(index=False):
        pairs, centre = _placed(build, market)
        x, y = _kilometres(pairs, centre) / np.c_[[east, north]]
        values = pairs[list(SURFACE_BANDWIDTHS)]
        parts.append((values - values.mean()).assign(x=x, y=y, weight=1 / len(pairs)))
    surfaces, pooled = [], pd.concat(parts) if parts else pd.DataFrame()
    for quantity, bandwidth in SURFACE_BANDWIDTHS.items() if parts else ():
        places, values, weights = (
            pooled[each].to_numpy() for each in (["x", "y"], quantity, "weight")
        )
        means, nearby = local_regression.local_constant(places.T, values, weights, GRID, bandwidth)
        cells = pd.DataFrame({"x": np.repeat(GRID, len(GRID)), "y": np.tile(GRID, len(GRID))})
        shown = np.where(nearby >= settings.min_pairs, means, np.nan).ravel()
        surfaces.append(
            cells.assign(
                quantity=quantity, value=shown, nearby_pairs=nearby.ravel(), markets=len(parts)
            )
        )
    return stack(tables.FILTERING_SURFACES, surfaces)
