"""Decide what is stale, and have it built in order."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from time import perf_counter

from housing_dagster.errors import ConfigurationError, DataError, suggestion
from housing_dagster.pipeline.execute import execute
from housing_dagster.pipeline.freshness import stale_partitions
from housing_dagster.pipeline.partitions import from_key, stored_partitions
from housing_dagster.pipeline.step import Graph, Step, partitionings_of
from housing_dagster.sources.discovery import map_files
from housing_dagster.warehouse.catalog import writing_to
from housing_dagster.warehouse.record import Record
from housing_dagster.warehouse.store import Store

Builder = Callable[[Step, Sequence[str]], object]
"""Stores a step's tables, or those partitions of them."""


@dataclass(frozen=True)
class Outcome:
    step: Step
    partitions: Sequence[str]
    records: dict[str, Record]
    seconds: float


def build_stale(
    graph: Graph, tables: Collection[str], partitions: Collection[str], builder: Builder
) -> Iterator[Outcome]:
    """Build `tables` and what they read, and yield each step that had work to do."""
    store, steps = Store(graph.study.folder), graph.with_upstream(tables)
    with writing_to(store):
        run = _Run(graph, builder, store.records())
        yield from run.read_inputs(steps)
        chosen = _chosen(graph, steps, partitions)
        for step in steps:
            if not step.inputs and not step.downloads:
                yield from run.compute(step, chosen)


@dataclass
class _Run:
    graph: Graph
    builder: Builder
    records: dict[str, Record]

    def read_inputs(self, steps: Sequence[Step]) -> Iterator[Outcome]:
        for step in steps:
            if step.downloads:
                yield from self._build_if_stale(step)
        readers = [step for step in steps if step.inputs]
        # A wrong mapping should stop the run before any table is replaced.
        for step in readers:
            if stale_partitions(self.graph, step, self.records, ()):
                map_files(step.inputs, self.graph.study.folder)
        for step in readers:
            yield from self._build_if_stale(step)

    def compute(self, step: Step, chosen: Collection[str]) -> Iterator[Outcome]:
        if not step.partitioning:
            # With --partition, a table by market that this one pools may not have been built.
            if all(name in self.records for name in self.graph.upstream(step)):
                yield from self._build_if_stale(step)
            return
        current = stored_partitions(self.graph, step.partitioning)
        if not current:
            raise DataError(f"{step.label} cannot be built: {step.partitioning.none_found}")
        if wanted := [key for key in current if key in chosen]:
            yield from self._build_if_stale(step, wanted)

    def _build_if_stale(self, step: Step, wanted: Sequence[str] = ()) -> Iterator[Outcome]:
        started = perf_counter()
        stale = stale_partitions(self.graph, step, self.records, wanted)
        partitions = stale if step.partitioning else []
        if stale:
            self.builder(step, partitions)
        elif self._holds_departed_partitions(step):
            execute(self.graph, step)
        else:
            return
        built = Store(self.graph.study.folder).records(step.names)
        self.records.update(built)
        yield Outcome(step, partitions, built, perf_counter() - started)

    def _holds_departed_partitions(self, step: Step) -> bool:
        if not step.partitioning:
            return False
        stored = {key for name in step.names for key in self.records[name].fingerprints}
        return not stored.issubset(stored_partitions(self.graph, step.partitioning))


def _chosen(graph: Graph, steps: Sequence[Step], asked: Collection[str]) -> set[str]:
    """Return the partitions that were asked for, by name or by key, or else all of them."""
    known = [key for each in partitionings_of(steps) for key in stored_partitions(graph, each)]
    chosen = {key if key in known else from_key(key) for key in asked}
    if unknown := sorted(chosen.difference(known)):
        raise ConfigurationError(
            f"The selected assets have no partition '{unknown[0]}'. {suggestion(unknown[0], known)}"
        )
    return chosen or set(known)
