"""Turn a step into a Dagster asset."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import dagster as dg

from housing_dagster.errors import ConfigurationError, HousingError
from housing_dagster.orchestration import checks
from housing_dagster.orchestration.metadata import (
    content_metadata,
    definition_metadata,
    table_metadata,
)
from housing_dagster.orchestration.partitions import register_stored
from housing_dagster.pipeline.execute import execute
from housing_dagster.pipeline.freshness import recipe_version
from housing_dagster.pipeline.partitions import from_key
from housing_dagster.pipeline.step import Graph, Step
from housing_dagster.progress import throttled
from housing_dagster.schemas.columns import description_of, name_of
from housing_dagster.warehouse.catalog import writing_to
from housing_dagster.warehouse.record import Record
from housing_dagster.warehouse.sql import Connection
from housing_dagster.warehouse.store import Store

BATCH_VARIABLE = "HOUSING_PARTITIONS_PER_RUN"
MOST_ILLUSTRATED_PARTITIONS = 30
"""Per run. Drawing a chart takes longer than estimating what it shows."""

Progress = Callable[[str], None]
StoreTables = Callable[[Sequence[str], Progress], Mapping[str, Record]]


class StepFailure(dg.Failure):
    def __init__(self, error: HousingError) -> None:
        super().__init__(str(error), allow_retries=False)
        self.error = error


def standalone_asset(
    graph: Graph, step: Step, progress: Progress = lambda _: None
) -> dg.AssetsDefinition:
    """For Dagster to launch. It asks publishers for newer files, and tends the store itself."""

    def store_tables(partitions: Sequence[str], report: Progress) -> Mapping[str, Record]:
        with writing_to(Store(graph.study.folder)):
            return execute(graph, step, partitions, report, refresh=True)

    return _asset(graph, step, store_tables, _backfill_policy(), progress)


def asset_in_a_run(graph: Graph, step: Step, progress: Progress) -> dg.AssetsDefinition:
    """For `housing run`, which has fetched the files, and tends the store once for all steps."""
    store_tables = partial(execute, graph, step)
    return _asset(graph, step, store_tables, dg.BackfillPolicy.single_run(), progress)


def _asset(
    graph: Graph,
    step: Step,
    store_tables: StoreTables,
    backfill_policy: dg.BackfillPolicy,
    progress: Progress,
) -> dg.AssetsDefinition:
    partitioned: dict[str, Any] = {}
    if step.partitioning:
        partitioned = {
            "partitions_def": dg.DynamicPartitionsDefinition(name=step.partitioning.name),
            "backfill_policy": backfill_policy,
        }

    # A step stores all of its tables, but one can be asked for with no dialog about the rest.
    @dg.multi_asset(
        name="_and_".join(step.names),
        specs=_specs(graph, step),
        check_specs=checks.specs(step),
        can_subset=True,
        **partitioned,
    )
    def asset(context: dg.AssetExecutionContext) -> Iterator[Any]:
        keys = context.partition_keys if step.partitioning else []
        report = throttled(context.log.info, progress)
        try:
            records = store_tables([from_key(key) for key in keys], report)
        except HousingError as error:
            yield from checks.failed(context, error)
            raise StepFailure(error) from None
        register_stored(context.instance, graph, step)
        yield from _results(context, Store(graph.study.folder), step, records, report)

    return asset


def _specs(graph: Graph, step: Step) -> list[dg.AssetSpec]:
    simulated = graph.study.simulated
    version = None
    if not step.downloads:
        # A missing file is for the step to report, not the whole graph.
        with suppress(HousingError):
            version = recipe_version(graph.study, step)
    files = {"files": ", ".join(each.path for each in step.inputs)} if step.inputs else {}
    return [
        dg.AssetSpec(
            name_of(table),
            deps=graph.upstream(step),
            description=description_of(table, simulated),
            group_name=step.group,
            skippable=True,
            code_version=version,
            kinds={"duckdb"},
            metadata=definition_metadata(table, simulated) | files,
        )
        for table in step.tables
    ]


def _backfill_policy() -> dg.BackfillPolicy:
    """One run for all partitions, unless there are workers to share them out to."""
    if not (size := os.environ.get(BATCH_VARIABLE)):
        return dg.BackfillPolicy.single_run()
    if not size.isdecimal() or int(size) < 1:
        raise ConfigurationError(f"{BATCH_VARIABLE} must be a whole number above 0, not '{size}'.")
    return dg.BackfillPolicy.multi_run(int(size))


def _results(
    context: dg.AssetExecutionContext,
    store: Store,
    step: Step,
    records: Mapping[str, Record],
    report: Progress,
) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
    """Tell Dagster of each stored table that was asked for, and of its checks."""
    with store.connect() as db:
        for name, record in records.items():
            for note in record.notes:
                context.log.warning(note)
            store.attach(db, name)
            check_results = checks.results(context, db, step, name, record)
            if dg.AssetKey(name) in context.selected_asset_keys:
                yield dg.MaterializeResult(
                    asset_key=name,
                    metadata=_metadata(context, store, db, step, name, record, report),
                    check_results=check_results,
                    data_version=dg.DataVersion(record.data_version),
                )
            else:
                yield from check_results


def _metadata(
    context: dg.AssetExecutionContext,
    store: Store,
    db: Connection,
    step: Step,
    name: str,
    record: Record,
    report: Progress,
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
        column = step.partitioning.column
        content = content_metadata(store, db, name, record.simulated, column, from_key(key))
        context.add_asset_metadata(content, asset_key=name, partition_key=key)
    return table_metadata(record)
