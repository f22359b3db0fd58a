"""Turn a step into a Dagster asset."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import dagster as dg

from housing_dagster.errors import ConfigurationError, HousingError
from housing_dagster.orchestration import checks, explanations
from housing_dagster.orchestration.event_log import connections_kept_open
from housing_dagster.orchestration.metadata import (
    definition_metadata,
    partition_metadata,
    table_metadata,
)
from housing_dagster.orchestration.partitions import register_stored
from housing_dagster.pipeline.crew import Progress
from housing_dagster.pipeline.execute import execute
from housing_dagster.pipeline.freshness import recipe_version
from housing_dagster.pipeline.lineage import drawn_upstream
from housing_dagster.pipeline.partitions import from_key, to_key
from housing_dagster.pipeline.step import Graph, Step
from housing_dagster.progress import throttled
from housing_dagster.report.descriptions import Subject, describe
from housing_dagster.schemas.columns import name_of
from housing_dagster.study.config import Study
from housing_dagster.warehouse.catalog import writing_to
from housing_dagster.warehouse.record import WHOLE, Record
from housing_dagster.warehouse.store import Store

BATCH_VARIABLE = "HOUSING_PARTITIONS_PER_RUN"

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
    """For a caller that has fetched the files, and tends the store once for all of its steps."""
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
        name=step.key,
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
        with connections_kept_open(context.instance):
            yield from _results(context, graph.study, step, records, report)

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
            deps=drawn_upstream(graph, step),
            description=explanations.description(step, table, simulated),
            group_name=step.group,
            skippable=True,
            code_version=version,
            kinds={"duckdb"},
            metadata=definition_metadata(table, simulated)
            | files
            | explanations.source_metadata(step, table),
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
    study: Study,
    step: Step,
    records: Mapping[str, Record],
    report: Progress,
) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
    """Tell Dagster of each stored table that was asked for, and of its checks."""
    partitions = [from_key(key) for key in context.partition_keys] if step.partitioning else []
    for name, record in records.items():
        for note in record.notes:
            context.log.warning(note)
        description = describe(Subject.of(study, step, name, partitions), report)
        found = checks.selected(context, checks.of_table(step, name, record, description.problems))
        if dg.AssetKey(name) not in context.selected_asset_keys:
            yield from found
            continue
        metadata = table_metadata(record)
        if not step.partitioning:
            metadata |= partition_metadata(name, description, WHOLE)
        for key in partitions:
            own = partition_metadata(name, description, key)
            context.add_asset_metadata(own, asset_key=name, partition_key=to_key(key))
        yield dg.MaterializeResult(
            asset_key=name,
            metadata=metadata,
            check_results=found,
            data_version=dg.DataVersion(record.data_version),
        )
