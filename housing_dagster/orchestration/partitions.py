"""Keep Dagster's dynamic partitions in line with the study's."""

from collections.abc import Sequence

from dagster import DagsterInstance

from housing_dagster.pipeline.partitions import partitions_in_files, stored_partitions, to_key
from housing_dagster.pipeline.step import Graph, Partitioning, Step
from housing_dagster.warehouse.store import Store


def register(
    instance: DagsterInstance, partitioning: Partitioning, partitions: Sequence[str]
) -> None:
    """Make Dagster's list of partitions equal to `partitions`."""
    keys = [to_key(partition) for partition in partitions]
    for key in set(instance.get_dynamic_partitions(partitioning.name)).difference(keys):
        instance.delete_dynamic_partition(partitioning.name, key)
    instance.add_dynamic_partitions(partitioning.name, keys)


def register_from_files(instance: DagsterInstance, graph: Graph) -> None:
    """List partitions from the raw files, so that they exist before anything is built."""
    for partitioning in graph.partitionings:
        register(instance, partitioning, partitions_in_files(graph, partitioning))


def register_stored(instance: DagsterInstance, graph: Graph, step: Step) -> None:
    """Add the partitions that the step's table has brought."""
    store = Store(graph.study.folder)
    for partitioning in graph.partitionings:
        sources = graph.sources(partitioning)
        if step.names[0] in sources and all(store.path(name).exists() for name in sources):
            keys = [to_key(partition) for partition in stored_partitions(graph, partitioning)]
            # Only add: a backfill may be waiting for a year that other raw tables still lack.
            instance.add_dynamic_partitions(partitioning.name, keys)
