"""Sensors that keep the UI in line with the study while Dagster's daemon runs."""

from pathlib import Path

import dagster as dg

from housing_dagster.assets.graph import build_graph
from housing_dagster.errors import HousingError
from housing_dagster.orchestration.catching_up import catch_up, is_being_built
from housing_dagster.orchestration.event_log import connections_kept_open
from housing_dagster.orchestration.instance import fail_killed_runs
from housing_dagster.orchestration.partitions import register_from_files
from housing_dagster.orchestration.rebuilding import SECONDS_BETWEEN_TICKS, file_sensor
from housing_dagster.orchestration.reloading import definitions_version, reload_the_ui
from housing_dagster.pipeline.freshness import has_expired, recipe_version
from housing_dagster.pipeline.states import files_version
from housing_dagster.pipeline.step import Graph
from housing_dagster.study.config import load_study
from housing_dagster.warehouse.record import digest
from housing_dagster.warehouse.store import Store

SECONDS_BETWEEN_STATUS_TICKS = 5


def sensors(graph: Graph, problem: str | None = None) -> list[dg.SensorDefinition]:
    """`problem` is why housing.toml could not be read, if `graph` is from an earlier one."""
    folder = graph.study.folder
    finders = [_partition_sensor(folder)] if graph.partitionings else []
    status = _status_sensor(folder, problem or definitions_version(graph))
    return [*finders, file_sensor(graph), status]


def _partition_sensor(folder: Path) -> dg.SensorDefinition:
    @dg.sensor(
        name="find_markets_and_years",
        description="Lists the markets and years in the raw files, so they can be backfilled.",
        default_status=dg.DefaultSensorStatus.RUNNING,
        minimum_interval_seconds=SECONDS_BETWEEN_TICKS,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        try:
            graph = build_graph(load_study(folder))
            sources = [name for each in graph.partitionings for name in graph.sources(each)]
            files = digest([recipe_version(graph.study, graph.step_by_table[n]) for n in sources])
            if files != context.cursor:
                register_from_files(context.instance, graph)
                context.update_cursor(files)
        except HousingError as error:
            return dg.SkipReason(str(error))
        return dg.SkipReason("The partitions match the files.")

    return sensor


def _status_sensor(folder: Path, loaded: str) -> dg.SensorDefinition:
    @dg.sensor(
        name="mark_what_is_stale",
        description="Keeps each asset's status, and its check up_to_date, true. It builds nothing.",
        default_status=dg.DefaultSensorStatus.RUNNING,
        minimum_interval_seconds=SECONDS_BETWEEN_STATUS_TICKS,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        store = Store(folder)
        fail_killed_runs(context.instance, store)
        if is_being_built(store):
            return dg.SkipReason("A run is under way, and does this when it ends.")
        try:
            graph = build_graph(load_study(folder))
        except HousingError as error:
            if str(error) != loaded:
                reload_the_ui()
            return dg.SkipReason(str(error))
        try:
            _mark(context, graph)
        except HousingError as error:
            return dg.SkipReason(str(error))
        finally:
            if definitions_version(graph) != loaded:
                reload_the_ui()
        return dg.SkipReason("The assets' statuses match the study.")

    return sensor


def _mark(context: dg.SensorEvaluationContext, graph: Graph) -> None:
    """Reading Dagster's history is slow, so it waits until something has changed."""
    store, instance = Store(graph.study.folder), context.instance
    last_runs = instance.get_run_records(limit=1, order_by="update_timestamp")
    study = digest(
        [
            definitions_version(graph),
            files_version(graph),
            [
                (name, each.fingerprints, each.data_version, has_expired(each))
                for name, each in store.records().items()
            ],
            [(graph.study.folder / file).exists() for step in graph.steps for file in step.writes],
            [(each.dagster_run.run_id, each.dagster_run.status) for each in last_runs],
        ]
    )
    if study != context.cursor:
        with connections_kept_open(instance):
            if catch_up(instance, graph):
                context.update_cursor(study)
