"""What Dagster has on record of each table, and the tags by which its UI tells what is stale."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import dagster as dg

from housing_dagster.pipeline.freshness import declared_version
from housing_dagster.pipeline.lineage import drawn_upstream
from housing_dagster.pipeline.partitions import from_key, to_key
from housing_dagster.pipeline.step import Graph, Step
from housing_dagster.warehouse.record import WHOLE

CODE_VERSION, DATA_VERSION = "dagster/code_version", "dagster/data_version"
INPUT_VERSION, INPUT_EVENT = "dagster/input_data_version/", "dagster/input_event_pointer/"
NO_VERSION, NO_EVENT = "INITIAL", "NULL"
EVENTS_PER_QUERY = 500

Events = dict[str, dg.EventLogRecord]
"""A table's materializations, by partition."""


def provenance(instance: dg.DagsterInstance, graph: Graph, step: Step) -> dict[str, str]:
    """Return the tags that say what the step would be built from now.

    Dagster works these out for assets alone, and from the settings that it last loaded.
    """
    tags = {
        CODE_VERSION: declared_version(graph.study, step),
        "dagster/data_version_is_user_provided": "true",
    }
    for name in drawn_upstream(graph, step):
        found = instance.fetch_materializations(dg.AssetKey(name), limit=1).records
        tags[INPUT_VERSION + name] = version_of(found[0]) if found else NO_VERSION
        tags[INPUT_EVENT + name] = str(found[0].storage_id) if found else NO_EVENT
    return tags


def materialization_of(event: dg.EventLogRecord) -> dg.AssetMaterialization:
    assert event.asset_materialization
    return event.asset_materialization


def version_of(event: dg.EventLogRecord) -> str:
    return _tags_of(event).get(DATA_VERSION, NO_VERSION)


def _tags_of(event: dg.EventLogRecord) -> Mapping[str, str]:
    return materialization_of(event).tags or {}


def latest_events(
    instance: dg.DagsterInstance, table: str, partitions: Collection[str], before: int | None = None
) -> Events:
    found: Events = {}
    while missing := [key for key in partitions if key not in found]:
        keys = None if missing == [WHOLE] else [to_key(key) for key in missing]
        among = dg.AssetRecordsFilter(dg.AssetKey(table), keys, before_storage_id=before)
        page = instance.fetch_materializations(among, min(len(missing), EVENTS_PER_QUERY)).records
        if not page:
            break
        for event in page:
            found.setdefault(from_key(event.partition_key or WHOLE), event)
        before = page[-1].storage_id
    return found


@dataclass
class History:
    """Judges a table as the UI does. Ask of a table only after all that it reads are settled."""

    instance: dg.DagsterInstance
    graph: Graph
    partitions_by_set: Mapping[str, Collection[str]]
    _changed: dict[tuple[str, str], set[str]] = field(default_factory=dict)

    def unsynced(self, step: Step, events: Events, now: Mapping[str, str]) -> set[str]:
        """Return the partitions whose events do not match `now`, the step's provenance."""
        return {key for key, event in events.items() if self._differs(step, key, event, now)}

    def failed(self, step: Step, table: str, events: Events) -> set[str]:
        """Return the partitions that a failed run has meant to build since their events."""
        asset = dg.AssetKey(table)
        if step.partitioning:
            every = dg.DynamicPartitionsDefinition(name=step.partitioning.name)
            keys = [to_key(key) for key in events]
            statuses = self.instance.get_status_by_partition(asset, keys, every) or {}
            failure = dg.AssetPartitionStatus.FAILED
            return {from_key(key) for key, status in statuses.items() if status == failure}
        (entry,) = (each.asset_entry for each in self.instance.get_asset_records([asset]))
        run = self.instance.get_run_record_by_id(entry.last_run_id or "")
        if run is None or not run.dagster_run.is_failure:
            return set()
        return {
            key
            for key, event in events.items()
            if event.run_id != entry.last_run_id and event.timestamp <= (run.end_time or 0)
        }

    def _differs(
        self, step: Step, partition: str, event: dg.EventLogRecord, now: Mapping[str, str]
    ) -> bool:
        then = _tags_of(event)
        read = {tag for tag in (*then, *now) if tag.startswith(INPUT_VERSION)}
        if then.get(CODE_VERSION) != now[CODE_VERSION] or not read <= then.keys() & now.keys():
            return True
        for name in (tag.removeprefix(INPUT_VERSION) for tag in read):
            by = self.graph.step_by_table[name].partitioning
            if by is None:
                differs = then[INPUT_VERSION + name] != now[INPUT_VERSION + name]
            else:
                changed = self._changed_since(name, by.name, then.get(INPUT_EVENT + name, NO_EVENT))
                is_alike = step.partitioning and step.partitioning.name == by.name
                differs = partition in changed if is_alike else bool(changed)
            if differs:
                return True
        return False

    def _changed_since(self, table: str, partition_set: str, pointer: str) -> set[str]:
        """Return the table's partitions whose data version is not what it was at that event."""
        if (table, pointer) not in self._changed:
            last = 0 if pointer == NO_EVENT else int(pointer)
            now = latest_events(self.instance, table, self.partitions_by_set[partition_set])
            newer = [key for key, event in now.items() if event.storage_id > last]
            then = latest_events(self.instance, table, newer, before=last + 1)
            self._changed[table, pointer] = {
                key
                for key in newer
                if key not in then or version_of(then[key]) != version_of(now[key])
            }
        return self._changed[table, pointer]
