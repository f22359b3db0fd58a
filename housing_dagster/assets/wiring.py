"""Turn a step into a Dagster asset."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import dagster as dg

from housing_dagster.assets import checks
from housing_dagster.assets.metadata import content_metadata, definition_metadata, table_metadata
from housing_dagster.errors import ConfigurationError, HousingError
from housing_dagster.pipeline import partitions
from housing_dagster.pipeline.execute import execute
from housing_dagster.pipeline.freshness import recipe_version
from housing_dagster.pipeline.step import Graph, Step
from housing_dagster.progress import throttled
from housing_dagster.schemas.columns import description_of, name_of
from housing_dagster.warehouse.catalog import refresh_catalog
from housing_dagster.warehouse.record import Record
from housing_dagster.warehouse.sql import Connection
from housing_dagster.warehouse.store import Store

BATCH_VARIABLE = "HOUSING_PARTITIONS_PER_RUN"
MOST_ILLUSTRATED_PARTITIONS = 30
"""Per run. Drawing a chart takes longer than estimating what it shows."""


class StepFailure(dg.Failure):
    def __init__(self, error: HousingError) -> None:
        super().__init__(str(error), allow_retries=False)
        self.error = error


def asset_for(
    graph: Graph, step: Step, progress: Callable[[str], None] = lambda _: None, alone: bool = True
) -> dg.AssetsDefinition:
    """Unless `alone`, the step is part of a run that fetches first and lists its tables last."""
    simulated = graph.study.simulated
    version = None
    with suppress(HousingError):  # A missing file is for the step to report, not the whole graph.
        version = None if step.downloads else recipe_version(graph.study, step)
    specs = [
        dg.AssetSpec(
            name_of(table),
            deps=graph.upstream(step),
            description=description_of(table, simulated),
            group_name=step.group,
            skippable=True,
            code_version=version,
            kinds={"duckdb"},
            metadata=definition_metadata(table, simulated)
            | ({"files": ", ".join(each.path for each in step.inputs)} if step.inputs else {}),
        )
        for table in step.tables
    ]
    partitioned: dict[str, Any] = {}
    if step.partitioning:
        partitioned = {
            "partitions_def": dg.DynamicPartitionsDefinition(name=step.partitioning.name),
            "backfill_policy": _backfill_policy() if alone else dg.BackfillPolicy.single_run(),
        }

    # A step stores all of its tables, but one can be asked for with no dialog about the rest.
    @dg.multi_asset(
        name="_and_".join(step.names),
        specs=specs,
        check_specs=checks.specs(step),
        can_subset=True,
        **partitioned,
    )
    def asset(context: dg.AssetExecutionContext) -> Iterator[Any]:
        keys = context.partition_keys if step.partitioning else []
        report = throttled(context.log.info, progress)
        try:
            tables = execute(graph, step, [partitions.from_key(key) for key in keys], report, alone)
        except HousingError as error:
            yield from checks.failed(context, error)
            raise StepFailure(error) from None
        _register_stored_partitions(context.instance, graph, step)
        store = Store(graph.study.folder)
        if alone:
            refresh_catalog(store)
        with store.connect() as db:
            for name, record in tables.items():
                for note in record.notes:
                    context.log.warning(note)
                store.attach(db, name)
                passed = checks.results(context, db, step, name, record)
                if dg.AssetKey(name) in context.selected_asset_keys:
                    yield dg.MaterializeResult(
                        asset_key=name,
                        metadata=_metadata(context, store, db, step, name, record, report),
                        check_results=passed,
                        data_version=dg.DataVersion(record.data_version),
                    )
                else:
                    yield from passed

    return asset


def _backfill_policy() -> dg.BackfillPolicy:
    """One run for all partitions, unless there are workers to share them out to."""
    if not (size := os.environ.get(BATCH_VARIABLE)):
        return dg.BackfillPolicy.single_run()
    if not size.isdecimal() or int(size) < 1:
        raise ConfigurationError(f"{BATCH_VARIABLE} must be a whole number above 0, not '{size}'.")
    return dg.BackfillPolicy.multi_run(int(size))


def _metadata(
    context: dg.AssetExecutionContext,
    store: Store,
    db: Connection,
    step: Step,
    name: str,
    record: Record,
    report: Callable[[str], None],
) -> dict[str, Any]:
    """Return the table's metadata, and give each partition its own."""
    if not step.partitioning:
        return table_metadata(record) | content_metadata(store, db, name, record.simulated)
    keys = context.partition_keys
    if len(keys) > MOST_ILLUSTRATED_PARTITIONS:
        hint = "Materialize one partition alone to see its rows and chart."
        return table_metadata(record) | {"preview": hint}
    for key in keys:
        report(f"charting {name} for {key}")
        partition = step.partitioning.column, partitions.from_key(key)
        content = content_metadata(store, db, name, record.simulated, *partition)
        context.add_asset_metadata(content, asset_key=name, partition_key=key)
    return table_metadata(record)


def _register_stored_partitions(instance: dg.DagsterInstance, graph: Graph, step: Step) -> None:
    store = Store(graph.study.folder)
    for partitioning in graph.partitionings:
        sources = graph.sources(partitioning)
        if step.names[0] in sources and all(store.path(name).exists() for name in sources):
            stored = partitions.stored_partitions(graph, partitioning)
            # Only add: a backfill may be waiting for a year that other raw tables still lack.
            instance.add_dynamic_partitions(partitioning.name, list(map(partitions.to_key, stored)))
