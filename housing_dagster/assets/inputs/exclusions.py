"""Gather the rows that each screening step set aside."""

from collections.abc import Sequence

from housing_dagster.pipeline.step import Rows, Step
from housing_dagster.schemas.columns import name_of
from housing_dagster.schemas.sales import EXCLUSIONS


def steps(earlier: Sequence[Step]) -> list[Step]:
    tables = tuple(step.tables[0] for step in earlier if step.screens)
    if not tables:
        return []
    excluded = [f"stored_{name_of(table)}.excluded" for table in tables]
    return [
        Step(
            (EXCLUSIONS,),
            "quality",
            lambda build: [Rows(build.sql("exclusions", excluded_tables=excluded))],
            reads=tables,
        )
    ]
