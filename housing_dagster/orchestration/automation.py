"""Sensors and a schedule that keep a study in line with its files while Dagster's daemon runs."""

from pathlib import Path

import dagster as dg

from housing_dagster.assets.graph import build_graph
from housing_dagster.errors import DataError, HousingError
from housing_dagster.fetching.fetch import fetch
from housing_dagster.orchestration.instance import fail_killed_runs
from housing_dagster.orchestration.jobs import as_step_failure, build_within
from housing_dagster.orchestration.partitions import register_from_files
from housing_dagster.pipeline.freshness import checksums, recipe_version
from housing_dagster.pipeline.step import Graph
from housing_dagster.progress import throttled
from housing_dagster.study.config import Config, load_study
from housing_dagster.study.inputs import Input, SeriesInput
from housing_dagster.warehouse.record import digest
from housing_dagster.warehouse.store import Store

SECONDS_BETWEEN_TICKS = 30
MONDAY_MORNING = "0 6 * * 1"
REBUILD, REFRESH = "rebuild_from_changed_files", "refresh_public_series"
_UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
]


def sensors(graph: Graph) -> list[dg.SensorDefinition]:
    finders = [_partition_sensor(graph)] if graph.partitionings else []
    return [*finders, _file_sensor(graph.study.folder)]


def schedules(graph: Graph) -> list[dg.ScheduleDefinition]:
    folder, chosen = graph.study.folder, graph.study.config.fetch.schedule
    if not _public_series(graph.study.config):
        return []

    @dg.op
    def fetch_and_rebuild(context: dg.OpExecutionContext) -> None:
        with as_step_failure():
            study, failures = load_study(folder), []
            for source in _public_series(study.config):
                outcome = fetch(study, source, True, throttled(context.log.info))
                context.log.info(outcome.message)
                failures += [outcome.message] if outcome.failure else []
            _rebuild(context, folder)
            if failures:
                raise DataError(" ".join(failures))

    @dg.job(name=REFRESH, description="Fetches the public series, and rebuilds what they change.")
    def job() -> None:
        fetch_and_rebuild()

    status = dg.DefaultScheduleStatus
    return [
        dg.ScheduleDefinition(
            job=job,
            cron_schedule=chosen or MONDAY_MORNING,
            default_status=status.RUNNING if chosen else status.STOPPED,
        )
    ]


def _public_series(config: Config) -> list[Input]:
    sources = (source for each in config.given_inputs.values() for source in each)
    return [source for source in sources if source.url and isinstance(source, SeriesInput)]


def _partition_sensor(graph: Graph) -> dg.SensorDefinition:
    @dg.sensor(
        name="find_markets_and_years",
        description="Lists the markets and years in the raw files, so they can be backfilled.",
        default_status=dg.DefaultSensorStatus.RUNNING,
        minimum_interval_seconds=SECONDS_BETWEEN_TICKS,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        sources = [name for each in graph.partitionings for name in graph.sources(each)]
        try:
            files = digest([recipe_version(graph.study, graph.step_by_table[n]) for n in sources])
            if files != context.cursor:
                register_from_files(context.instance, graph)
                context.update_cursor(files)
        except HousingError as error:
            return dg.SkipReason(str(error))
        return dg.SkipReason("The partitions match the files.")

    return sensor


def _file_sensor(folder: Path) -> dg.SensorDefinition:
    @dg.op
    def rebuild(context: dg.OpExecutionContext) -> None:
        with as_step_failure():
            _rebuild(context, folder)

    @dg.job(name=REBUILD, description="Rebuilds the stored tables whose raw files have changed.")
    def job() -> None:
        rebuild()

    @dg.sensor(
        name="watch_raw_files",
        description="Rebuilds the stored tables when the content of their raw files changes.",
        job=job,
        default_status=dg.DefaultSensorStatus.RUNNING,
        minimum_interval_seconds=SECONDS_BETWEEN_TICKS,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        try:
            changed = _changed_files(build_graph(load_study(folder)))
        except HousingError as error:
            return dg.SkipReason(str(error))
        seen, requested = f"seen {digest(changed)}", f"requested {digest(changed)}"
        if not changed:
            context.update_cursor(seen)
            return dg.SkipReason("No stored table has a changed file.")
        if context.cursor == requested:
            return dg.SkipReason("A rebuild from these files was requested. See its run.")
        if context.cursor != seen:
            context.update_cursor(seen)
            return dg.SkipReason("A file has changed. Waiting, in case it is still being copied.")
        fail_killed_runs(context.instance, Store(folder))
        if context.instance.get_runs_count(dg.RunsFilter(statuses=_UNFINISHED)):
            return dg.SkipReason("A file has changed. Waiting for other runs to finish.")
        context.update_cursor(requested)
        return dg.RunRequest()

    return sensor


def _changed_files(graph: Graph) -> dict[str, dict[str, str]]:
    """Return the checksums now, for each stored raw table that was read from other bytes."""
    records = Store(graph.study.folder).records()
    stored = [step for step in graph.steps if step.inputs and step.label in records]
    now = {step.label: checksums(graph.study, step) for step in stored}
    return {name: files for name, files in now.items() if files != records[name].sources}


def _rebuild(context: dg.OpExecutionContext, folder: Path) -> None:
    graph = build_graph(load_study(folder))
    tables = graph.with_downstream(_changed_files(graph)).intersection(Store(folder).records())
    build_within(context, graph, tables)
