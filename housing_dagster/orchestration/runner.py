"""Build what is stale, through Dagster, so that the UI shows the same history."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING

from housing_dagster.pipeline.runner import Outcome, build_stale
from housing_dagster.pipeline.step import Graph, Step

if TYPE_CHECKING:
    from dagster import DagsterInstance


def run_stale(
    graph: Graph,
    tables: Collection[str],
    partitions: Collection[str] = (),
    progress: Callable[[str], None] = lambda _: None,
    instance: "DagsterInstance | None" = None,
) -> Iterator[Outcome]:
    """Build `tables` and what they read, and yield each step that had work to do."""
    with ExitStack() as stack:

        def build(step: Step, stale: Sequence[str]) -> None:
            # Imported here so that a run with nothing to do does not wait for Dagster to load.
            from housing_dagster.orchestration.instance import open_instance
            from housing_dagster.orchestration.runs import materialize

            nonlocal instance
            progress(step.label)
            if instance is None:
                instance = stack.enter_context(open_instance(graph.study))
            materialize(instance, graph, step, stale, progress)

        yield from build_stale(graph, tables, partitions, build)
