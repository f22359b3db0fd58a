"""What a step has to do to be up to date, and what came of it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from housing_dagster.errors import ConfigurationError, DataError, HousingError, suggestion
from housing_dagster.pipeline.freshness import departed_partitions, stale_partitions
from housing_dagster.pipeline.partitions import from_key, stored_partitions
from housing_dagster.pipeline.step import Graph, Step, partitionings_of
from housing_dagster.warehouse.record import Record
from housing_dagster.warehouse.store import Store


@dataclass(frozen=True)
class Outcome:
    step: Step
    partitions: Sequence[str]
    records: dict[str, Record]
    seconds: float


def work_for(
    graph: Graph, step: Step, records: Mapping[str, Record], chosen: Collection[str] | None = None
) -> Sequence[str] | None:
    """Return the partitions to build, among the `chosen`, or None if the step has nothing to do."""
    # With --partition, a table by market that this one reads may not have been built.
    if not all(name in records for name in graph.upstream(step)):
        return None
    if not step.partitioning:
        return [] if stale_partitions(graph, step, records, ()) else None
    current = stored_partitions(graph, step.partitioning)
    if not current:
        raise DataError(f"{step.label} cannot be built: {step.partitioning.none_found}")
    wanted = [key for key in current if chosen is None or key in chosen]
    if not wanted:
        return None
    if stale := stale_partitions(graph, step, records, wanted):
        return stale
    # Building no partition drops those that have left the files.
    return [] if departed_partitions(step, records, current) else None


def is_idle(graph: Graph, steps: Sequence[Step], asked: Collection[str]) -> bool:
    """Whether no step has work. Whatever is wrong is left for its step to report."""
    records = Store(graph.study.folder).records()
    chosen = names_or_keys(asked) if asked else None
    try:
        return all(work_for(graph, step, records, chosen) is None for step in steps)
    except HousingError:
        return False


def names_or_keys(asked: Collection[str]) -> set[str]:
    return {*asked, *map(from_key, asked)}


def require_partitions(graph: Graph, steps: Sequence[Step], asked: Collection[str]) -> None:
    known = [key for each in partitionings_of(steps) for key in stored_partitions(graph, each)]
    if unknown := sorted(from_key(key) for key in asked if names_or_keys([key]).isdisjoint(known)):
        raise ConfigurationError(
            f"The selected assets have no partition '{unknown[0]}'. {suggestion(unknown[0], known)}"
        )
