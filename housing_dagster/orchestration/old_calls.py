"""Released functions that the package itself no longer calls."""

from typing import Any

import dagster as dg

from housing_dagster.errors import HousingError
from housing_dagster.orchestration.assets import asset_in_a_run, standalone_asset
from housing_dagster.orchestration.checks import of_error, of_table, selected
from housing_dagster.orchestration.metadata import preview_metadata
from housing_dagster.orchestration.previews import preview
from housing_dagster.pipeline.step import Graph, Step
from housing_dagster.progress import Progress
from housing_dagster.schemas.columns import name_of
from housing_dagster.warehouse.record import Record
from housing_dagster.warehouse.sql import Connection
from housing_dagster.warehouse.store import Store


def asset_for(
    graph: Graph, step: Step, progress: Progress = lambda _: None, alone: bool = True
) -> dg.AssetsDefinition:
    if alone:
        return standalone_asset(graph, step, progress)
    return asset_in_a_run(graph, step, progress)


def failed(context: dg.AssetExecutionContext, error: HousingError) -> list[dg.AssetCheckResult]:
    return selected(context, of_error(error))


def results(
    context: dg.AssetExecutionContext, db: Connection, step: Step, name: str, record: Record
) -> list[dg.AssetCheckResult]:
    problems = {each.name: each.problems(db) for each in step.checks if name_of(each.table) == name}
    return selected(context, of_table(step, name, record, problems))


def content_metadata(
    store: Store,
    db: Connection,
    name: str,
    simulated: bool,
    column: str | None = None,
    partition: str = "",
) -> dict[str, Any]:
    """Describe a table's rows, or those of one partition."""
    return preview_metadata(name, preview(store, db, name, simulated, column, partition))
