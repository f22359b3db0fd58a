"""Materialize a step in this process, as runs of Dagster's."""

from collections.abc import Callable, Sequence
from itertools import groupby

import dagster as dg

from housing_dagster.orchestration.assets import StepFailure, asset_in_a_run
from housing_dagster.orchestration.instance import LEASE_TAG
from housing_dagster.orchestration.partitions import register
from housing_dagster.pipeline.partitions import stored_partitions, to_key
from housing_dagster.pipeline.step import Graph, Step
from housing_dagster.warehouse.store import Store

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def materialize(
    instance: dg.DagsterInstance,
    graph: Graph,
    step: Step,
    partitions: Sequence[str],
    progress: Callable[[str], None],
) -> None:
    asset = asset_in_a_run(graph, step, lambda text: progress(f"{step.names[0]}: {text}"))
    tags_by_run: list[dict[str, str]] = [{}]
    if step.partitioning:
        register(instance, step.partitioning, stored_partitions(graph, step.partitioning))
        tags_by_run = _ranges(instance.get_dynamic_partitions(step.partitioning.name), partitions)
    for tags in tags_by_run:
        try:
            with Store(graph.study.folder).leases.hold("run") as lease:
                tags[LEASE_TAG] = lease.name
                dg.materialize([asset], instance=instance, tags=tags, run_config=_QUIET)
        except StepFailure as failure:
            raise failure.error from None


def _ranges(order: Sequence[str], partitions: Sequence[str]) -> list[dict[str, str]]:
    """Return the tags of one run for each unbroken stretch of Dagster's partition order."""
    wanted = set(map(to_key, partitions))
    grouped = groupby(order, lambda key: key in wanted)
    stretches = [list(keys) for is_wanted, keys in grouped if is_wanted]
    return [
        {
            "dagster/asset_partition_range_start": keys[0],
            "dagster/asset_partition_range_end": keys[-1],
        }
        for keys in stretches
    ]
