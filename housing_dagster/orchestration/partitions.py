"""Keep Dagster's dynamic partitions in line with the study's."""

from collections.abc import Mapping, Sequence

from dagster import DagsterInstance

from housing_dagster.errors import HousingError
from housing_dagster.geography.names import PlaceNames
from housing_dagster.pipeline.partitions import partitions_in_files, stored_partitions, to_key
from housing_dagster.pipeline.states import NOT_BUILT, UP_TO_DATE
from housing_dagster.pipeline.step import Graph, Partitioning, Step
from housing_dagster.warehouse.store import Store
from housing_dagster.wording import given_names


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


def register_known(
    instance: DagsterInstance, graph: Graph, states: Mapping[str, str]
) -> dict[str, list[str]]:
    """Register and return each set's partitions, as the stored raw tables have them."""
    found: dict[str, list[str]] = {}
    for each in graph.partitionings:
        own = {states[name] for name in graph.sources(each)}
        found[each.name] = [] if NOT_BUILT in own else stored_partitions(graph, each)
        if own <= {UP_TO_DATE}:
            register(instance, each, found[each.name])
        else:  # The files may have more, which can be chosen for a backfill.
            instance.add_dynamic_partitions(each.name, [to_key(key) for key in found[each.name]])
    return found


def partition_names(graph: Graph, partitioning: Partitioning) -> dict[str, str]:
    """Return what each stored market is called. Years need no names."""
    if partitioning.column != "market":
        return {}
    try:
        codes = stored_partitions(graph, partitioning)
        places = PlaceNames.of(codes, given_names(graph.study))
    except HousingError:  # The raw tables are not built yet.
        return {}
    return {code: places.full(code) for code in codes}


def register_stored(instance: DagsterInstance, graph: Graph, step: Step) -> None:
    """Add the partitions that the step's table has brought."""
    store = Store(graph.study.folder)
    for partitioning in graph.partitionings:
        sources = graph.sources(partitioning)
        if step.names[0] in sources and all(store.path(name).exists() for name in sources):
            keys = [to_key(partition) for partition in stored_partitions(graph, partitioning)]
            # Only add: a backfill may be waiting for a year that other raw tables still lack.
            instance.add_dynamic_partitions(partitioning.name, keys)
