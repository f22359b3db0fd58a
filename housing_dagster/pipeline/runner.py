"""Build what is stale, through Dagster, so that the UI shows the same history."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from time import perf_counter
from typing import TYPE_CHECKING

from housing_dagster.errors import ConfigurationError, DataError, suggestion
from housing_dagster.pipeline.execute import execute
from housing_dagster.pipeline.freshness import stale_partitions
from housing_dagster.pipeline.instance import LEASE_TAG, open_instance
from housing_dagster.pipeline.partitions import from_key, register, stored_partitions, to_key
from housing_dagster.pipeline.step import Graph, Step, partitionings_of
from housing_dagster.sources.discovery import map_files
from housing_dagster.warehouse.catalog import refresh_catalog
from housing_dagster.warehouse.record import Record
from housing_dagster.warehouse.store import Store

if TYPE_CHECKING:
    from dagster import DagsterInstance


@dataclass(frozen=True)
class Outcome:
    step: Step
    partitions: Sequence[str]
    records: dict[str, Record]
    seconds: float


def run_stale(
    graph: Graph,
    tables: Collection[str],
    partitions: Collection[str] = (),
    progress: Callable[[str], None] = lambda _: None,
    instance: "DagsterInstance | None" = None,
) -> Iterator[Outcome]:
    """Build `tables` and what they read, and yield each step that had work to do."""
    with ExitStack() as stack:
        store = Store(graph.study.folder)
        store.clear_leftovers()
        stack.callback(refresh_catalog, store)

        @cache
        def opened() -> "DagsterInstance":
            return instance or stack.enter_context(open_instance(graph.study))

        yield from _run_stale(graph, tables, partitions, progress, opened)


def _run_stale(
    graph: Graph,
    tables: Collection[str],
    partitions: Collection[str],
    progress: Callable[[str], None],
    instance: Callable[[], "DagsterInstance"],
) -> Iterator[Outcome]:
    store, steps = Store(graph.study.folder), graph.with_upstream(tables)
    records = store.records()

    def build(step: Step, current: Sequence[str], wanted: Sequence[str]) -> Iterator[Outcome]:
        started = perf_counter()
        stale = stale_partitions(graph, step, records, wanted)
        stored = {
            key for name in step.names if name in records for key in records[name].fingerprints
        }
        if stale:
            progress(step.label)
            _materialize(graph, step, current, stale, progress, instance())
        elif step.partitioning and stored.difference(current):
            execute(graph, step)
        else:
            return
        records.update(store.records(step.names))
        built = {name: records[name] for name in step.names}
        yield Outcome(step, stale if step.partitioning else (), built, perf_counter() - started)

    for step in steps:
        if step.downloads:
            yield from build(step, (), ())
    readers = [step for step in steps if step.inputs]
    # A wrong mapping should stop the run before any table is replaced.
    for step in readers:
        if stale_partitions(graph, step, records, ()):
            map_files(step.inputs, graph.study.folder)
    for step in readers:
        yield from build(step, (), ())
    current = {each.name: stored_partitions(graph, each) for each in partitionings_of(steps)}
    chosen = _chosen(partitions, [key for keys in current.values() for key in keys])
    for step in steps:
        if not step.inputs and not step.downloads:
            keys = current[step.partitioning.name] if step.partitioning else []
            wanted = [key for key in keys if key in chosen]
            if step.partitioning and not keys:
                raise DataError(f"{step.label} cannot be built: {step.partitioning.none_found}")
            # With --partition, a table by market that this one pools may not have been built.
            ready = records.keys() >= set(graph.upstream(step))
            if wanted or (ready and not step.partitioning):
                yield from build(step, keys, wanted)


def _chosen(asked: Collection[str], known: list[str]) -> set[str]:
    chosen = {key if key in known else from_key(key) for key in asked}
    if unknown := sorted(chosen.difference(known)):
        raise ConfigurationError(
            f"The selected assets have no partition '{unknown[0]}'. {suggestion(unknown[0], known)}"
        )
    return chosen or set(known)


def _materialize(
    graph: Graph,
    step: Step,
    current: Sequence[str],
    stale: Sequence[str],
    progress: Callable[[str], None],
    instance: "DagsterInstance",
) -> None:
    import dagster as dg

    from housing_dagster.assets.wiring import StepFailure, asset_for

    asset = asset_for(graph, step, lambda text: progress(f"{step.names[0]}: {text}"), alone=False)
    batches: list[dict[str, str]] = [{}]
    if step.partitioning:
        register(instance, step.partitioning, current)
        batches = _ranges(instance.get_dynamic_partitions(step.partitioning.name), stale)
    for tags in batches:
        try:
            with Store(graph.study.folder).leases.hold("run") as lease:
                dg.materialize(
                    [asset],
                    instance=instance,
                    tags=tags | {LEASE_TAG: lease.name},
                    run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
                )
        except StepFailure as failure:
            raise failure.error from None


def _ranges(order: Sequence[str], partitions: Sequence[str]) -> list[dict[str, str]]:
    """Return the tags of one run for each unbroken stretch of Dagster's partition order."""
    keys = set(map(to_key, partitions))
    stretches = [list(run) for wanted, run in groupby(order, keys.__contains__) if wanted]
    return [
        {
            "dagster/asset_partition_range_start": run[0],
            "dagster/asset_partition_range_end": run[-1],
        }
        for run in stretches
    ]
