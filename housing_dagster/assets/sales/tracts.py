"""Tracts for the sales' coordinates, from outlines."""

from housing_dagster.assets.sales.requirements import sales_column
from housing_dagster.errors import DataError
from housing_dagster.geography.outlines import UnusableOutlines, areas_of_points
from housing_dagster.pipeline.step import Build, Rows, Step
from housing_dagster.schemas.geography import POINT_TRACTS, RAW_TRACT_OUTLINES
from housing_dagster.schemas.inputs import RAW_PROPERTIES, RAW_SALES, TRACTS_BY_VINTAGE
from housing_dagster.study.config import Config

FEWEST_PLACED = 0.9


def steps(config: Config) -> list[Step]:
    return [
        Step(
            (POINT_TRACTS,),
            "geography",
            _point_tracts,
            reads=(RAW_SALES, RAW_TRACT_OUTLINES),
            reads_if_built=(RAW_PROPERTIES,),
            warns_of=(POINT_TRACTS,),
            requires=(sales_column("latitude"), sales_column("longitude")),
        )
    ]


def _point_tracts(build: Build) -> list[Rows]:
    points, outlines, warnings = build.read("sale_points"), build.read("outlines_by_vintage"), []
    rows = points.assign(**dict.fromkeys(["tract", *TRACTS_BY_VINTAGE]))
    for column, own in outlines.groupby("tract_column"):
        if column not in rows:
            raise DataError("[[tract_outlines]]: `vintage` must be a year from 2000 to 2029.")
        try:
            rows[column] = areas_of_points(points, own)
        except UnusableOutlines as reason:
            raise DataError(f"[[tract_outlines]]: {reason}.") from None
        if (placed := rows[column].count()) < FEWEST_PLACED * len(points):
            warnings.append(
                f"Only {placed:,} of {len(points):,} places lie in the outlines for {column}. "
                "Check that latitude and longitude are not swapped, and the outlines' `crs`."
            )
    return [Rows(rows, warnings=warnings)]
