"""Whether each table is up to date, as `housing check` and Dagster's UI both say it."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from housing_dagster.errors import HousingError
from housing_dagster.pipeline.freshness import (
    checksums,
    departed_partitions,
    has_expired,
    stale_partitions,
)
from housing_dagster.pipeline.partitions import stored_partitions
from housing_dagster.pipeline.step import Graph, Step
from housing_dagster.warehouse.record import Record, digest
from housing_dagster.warehouse.store import Store

UP_TO_DATE, NOT_BUILT, UNREADABLE = "up to date", "not built", "cannot be read"


def table_states(
    graph: Graph,
    records: Mapping[str, Record],
    steps: Sequence[Step],
    unreadable: Collection[str] = (),
) -> dict[str, str]:
    """`steps` include all that they read. `unreadable` has the labels of those known to fail."""
    states: dict[str, str] = {}
    for step in steps:
        if step.label in unreadable:
            state = UNREADABLE
        elif not records.keys() >= set(step.names):
            state = NOT_BUILT
        elif any(states[name] != UP_TO_DATE for name in graph.upstream(step)):
            state = "may be stale"
        else:
            state = _own_state(graph, step, records)
        states |= dict.fromkeys(step.names, state)
    return states


def _own_state(graph: Graph, step: Step, records: Mapping[str, Record]) -> str:
    try:
        keys = stored_partitions(graph, step.partitioning)
        stale = stale_partitions(graph, step, records, keys)
    except HousingError:
        return UNREADABLE
    if stale:
        return f"stale in {len(stale)} of {len(keys)} partitions" if keys else "stale"
    if departed := departed_partitions(step, records, keys):
        return f"stale: {len(departed)} of its partitions left the files"
    return UP_TO_DATE


def behind_their_files(graph: Graph) -> set[str]:
    """Return the stored tables that have yet to take in a change in a raw file, or in the date.

    That includes the rest of a rebuild that was cut short, and not what waits only on a setting.
    """
    store = Store(graph.study.folder)
    records = store.records()
    stored_at = {name: store.path(name).stat().st_mtime_ns for name in records}
    behind: set[str] = set()
    for step in (step for step in graph.steps if step.names[0] in records):
        name = step.names[0]
        if has_expired(records[name]) or _has_other_files(graph, step, records[name]):
            behind |= graph.with_downstream(step.names)
        elif step.inputs:
            readers = graph.with_downstream(step.names).intersection(records)
            behind.update(each for each in readers if stored_at[each] < stored_at[name])
    states = table_states(graph, records, graph.steps)
    return {name for name in behind if states[name] not in (UP_TO_DATE, NOT_BUILT)}


def files_version(graph: Graph) -> str:
    """Hash the raw files' content, or why they cannot be read."""
    found: list[object] = []
    for step in graph.steps:
        try:
            found.append(checksums(graph.study, step))
        except HousingError as error:
            found.append(str(error))
    return digest(found)


def _has_other_files(graph: Graph, step: Step, record: Record) -> bool:
    """A file that is missing may be on its way, and holds up no other branch."""
    with suppress(HousingError):
        return checksums(graph.study, step) != record.sources
    return False
