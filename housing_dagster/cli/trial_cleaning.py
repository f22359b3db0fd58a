"""Try the cleaning rules on files that were just read, so that `housing check` can warn of them."""

from collections.abc import Collection, Iterator

from housing_dagster.errors import HousingError
from housing_dagster.pipeline.step import Build, Graph, Step
from housing_dagster.schemas.columns import name_of
from housing_dagster.warehouse.sql import Connection, create_table

CLEANED_TABLES = ("sales", "appraisals")


def tables_needed(graph: Graph) -> set[str]:
    return {name for step in _cleaning_steps(graph) for name in graph.upstream(step)}


def cleaning_warnings(graph: Graph, db: Connection, held: Collection[str]) -> Iterator[str]:
    """`db` has the raw tables that are `held`. Nothing is stored."""
    for step in _cleaning_steps(graph):
        raw = (name for name in graph.upstream(step) if graph.step_by_table[name].inputs)
        if not set(raw) <= set(held):
            continue
        for schema in step.reads_if_built:
            if name_of(schema) not in held:
                create_table(db, name_of(schema), schema)
        try:
            (rows,) = step.compute(Build(graph.study, db))
        except HousingError as error:
            yield str(error)
        else:
            yield from rows.warnings


def _cleaning_steps(graph: Graph) -> list[Step]:
    return [graph.step_by_table[name] for name in CLEANED_TABLES if name in graph.step_by_table]
