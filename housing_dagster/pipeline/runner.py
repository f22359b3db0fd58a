"""Decide what is stale, and build it: side by side where steps allow, and past a failure."""

from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field

from housing_dagster.errors import ConfigurationError, DataError, HousingError, suggestion
from housing_dagster.pipeline.freshness import stale_partitions
from housing_dagster.pipeline.partitions import from_key, stored_partitions
from housing_dagster.pipeline.step import Graph, Step, partitionings_of
from housing_dagster.sources.discovery import map_files
from housing_dagster.warehouse.record import Record
from housing_dagster.warehouse.store import Store

Built = tuple[dict[str, Record], float]
"""A step's tables, and the seconds that they took."""
Launch = Callable[[Step, Sequence[str]], "Future[Built]"]
"""Starts to build a step's tables, or those partitions of them."""


@dataclass(frozen=True)
class Outcome:
    step: Step
    partitions: Sequence[str]
    records: dict[str, Record]
    seconds: float


@dataclass(frozen=True)
class Failure:
    step: Step
    partitions: Sequence[str]
    error: BaseException


def build_stale(
    graph: Graph, tables: Collection[str], partitions: Collection[str], launch: Launch
) -> Iterator[Outcome | Failure]:
    """Build `tables` and what they read, and yield each step that had work to do.

    The steps that depend on a failed one are left as they were.
    """
    steps = graph.with_upstream(tables)
    run = _Run(graph, launch, Store(graph.study.folder).records())
    yield from run.build([step for step in steps if step.downloads])
    readers = [step for step in steps if step.inputs]
    run.require_mappings(readers)
    others = [step for step in steps if not step.inputs and not step.downloads]
    if not partitions:
        yield from run.build([*readers, *others])
        return
    yield from run.build(readers)
    # A file that failed cannot list its partitions, so then none is refused as unknown.
    asked = {*partitions, *map(from_key, partitions)}
    run.chosen = asked if run.failed else _chosen(graph, steps, partitions)
    yield from run.build(others)


@dataclass
class _Run:
    graph: Graph
    launch: Launch
    records: dict[str, Record]
    chosen: set[str] | None = None
    """The partitions to build, if not all."""
    failed: set[str] = field(default_factory=set)
    """The tables of the steps that failed, and of those that depend on them."""
    under_way: dict["Future[Built]", tuple[Step, Sequence[str]]] = field(default_factory=dict)

    def require_mappings(self, readers: Sequence[Step]) -> None:
        """A wrong mapping should stop the run before any table is replaced."""
        for step in readers:
            if not self._is_blocked(step) and stale_partitions(self.graph, step, self.records, ()):
                map_files(step.inputs, self.graph.study.folder)

    def build(self, steps: Sequence[Step]) -> Iterator[Outcome | Failure]:
        waiting = list(steps)
        while waiting or self.under_way:
            if step := self._first_ready(waiting):
                waiting = [each for each in waiting if each is not step]
                yield from self._start(step)
            else:
                wait(self.under_way, return_when=FIRST_COMPLETED)
            for future in [future for future in self.under_way if future.done()]:
                yield self._finish(future)

    def _first_ready(self, waiting: Sequence[Step]) -> Step | None:
        unfinished = [*waiting, *(step for step, _ in self.under_way.values())]
        tables = {name for step in unfinished for name in step.names}
        return next((step for step in waiting if tables.isdisjoint(self._needs(step))), None)

    def _needs(self, step: Step) -> list[str]:
        sources = self.graph.sources(step.partitioning) if step.partitioning else []
        return [*self.graph.upstream(step), *sources]

    def _is_blocked(self, step: Step) -> bool:
        return not self.failed.isdisjoint(self._needs(step))

    def _start(self, step: Step) -> Iterator[Failure]:
        if self._is_blocked(step):
            self.failed.update(step.names)
            return
        try:
            work = self._work(step)
        except HousingError as error:
            self.failed.update(step.names)
            yield Failure(step, (), error)
            return
        if work is not None:
            self.under_way[self.launch(step, work)] = step, work

    def _work(self, step: Step) -> Sequence[str] | None:
        """Return the partitions to build, or None if the step has nothing to do."""
        # With --partition, a table by market that this one reads may not have been built.
        if not all(name in self.records for name in self.graph.upstream(step)):
            return None
        if not step.partitioning:
            return [] if stale_partitions(self.graph, step, self.records, ()) else None
        current = stored_partitions(self.graph, step.partitioning)
        if not current:
            raise DataError(f"{step.label} cannot be built: {step.partitioning.none_found}")
        wanted = [key for key in current if self.chosen is None or key in self.chosen]
        if not wanted:
            return None
        if stale := stale_partitions(self.graph, step, self.records, wanted):
            return stale
        # Building no partition drops those that have left the files.
        stored = {key for name in step.names for key in self.records[name].fingerprints}
        return None if stored.issubset(current) else []

    def _finish(self, future: "Future[Built]") -> Outcome | Failure:
        step, partitions = self.under_way.pop(future)
        if error := future.exception():
            self.failed.update(step.names)
            return Failure(step, partitions, error)
        records, seconds = future.result()
        self.records.update(records)
        return Outcome(step, partitions, records, seconds)


def _chosen(graph: Graph, steps: Sequence[Step], asked: Collection[str]) -> set[str]:
    """Return the partitions that were asked for, by name or by key."""
    known = [key for each in partitionings_of(steps) for key in stored_partitions(graph, each)]
    chosen = {key if key in known else from_key(key) for key in asked}
    if unknown := sorted(chosen.difference(known)):
        raise ConfigurationError(
            f"The selected assets have no partition '{unknown[0]}'. {suggestion(unknown[0], known)}"
        )
    return chosen
