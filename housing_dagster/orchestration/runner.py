"""Build what is stale, and record it where Dagster's UI shows it."""

from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from functools import cached_property, partial
from typing import TYPE_CHECKING

from housing_dagster.errors import is_interrupt
from housing_dagster.pipeline.crew import Progress
from housing_dagster.pipeline.failures import as_one_error
from housing_dagster.pipeline.launching import Launcher, MakeGraph
from housing_dagster.pipeline.runner import Built, Failure, Outcome, build_stale
from housing_dagster.pipeline.step import Graph, Step
from housing_dagster.progress import throttled
from housing_dagster.warehouse.catalog import writing_to
from housing_dagster.warehouse.store import Store

if TYPE_CHECKING:
    from dagster import DagsterInstance, OpExecutionContext

    from housing_dagster.orchestration.history import History
    from housing_dagster.report.descriptions import Description


def run_stale(
    graph: Graph,
    tables: Collection[str],
    partitions: Collection[str] = (),
    progress: Progress = lambda _: None,
    instance: "DagsterInstance | None" = None,
    make_graph: MakeGraph | None = None,
    within: "OpExecutionContext | None" = None,
) -> Iterator[Outcome]:
    """Build `tables` and what they read, and yield each step that had work to do.

    Failures are raised at the end. Given the function that made the graph, other processes help.
    The work is recorded as a run of its own, or `within` an op of one that is under way.
    """
    steps = graph.with_upstream(tables)
    launcher = Launcher.for_steps(graph, steps, make_graph)
    with writing_to(Store(graph.study.folder)), ExitStack() as stack, launcher.crew:
        open_history = partial(_open_history, graph, tables, instance, within, stack)
        run = _RecordedRun(launcher, progress, open_history)
        try:
            for ended in build_stale(graph, tables, partitions, run.launch):
                if isinstance(ended, Outcome):
                    run.built(ended)
                    yield ended
                else:
                    run.failed(ended)
            run.record(wait=True)
        finally:
            run.record_without_waiting()
        if run.failures:
            raise as_one_error(graph, tables, run.failures)


def _open_history(
    graph: Graph,
    tables: Collection[str],
    instance: "DagsterInstance | None",
    within: "OpExecutionContext | None",
    stack: ExitStack,
) -> "History":
    from housing_dagster.orchestration.history import recording, recording_within
    from housing_dagster.orchestration.instance import open_instance

    if within:
        return stack.enter_context(recording_within(within, graph))
    instance = instance or stack.enter_context(open_instance(graph.study))
    return stack.enter_context(recording(instance, graph, tables))


class _RecordedRun:
    """It loads Dagster and the charts only once there is work, so that a run with none is quick."""

    def __init__(
        self, launcher: Launcher, progress: Progress, open_history: "Callable[[], History]"
    ) -> None:
        self._launcher, self._progress, self._open_history = launcher, progress, open_history
        self._unrecorded: deque[tuple[Outcome, dict[str, Future[Description]]]] = deque()
        self.failures: list[Failure] = []

    @cached_property
    def history(self) -> "History":
        return self._open_history()

    def launch(self, step: Step, partitions: Sequence[str]) -> "Future[Built]":
        self._progress(step.label)
        if step.writes:  # The report takes the charts that are being drawn.
            self.record(wait=True)
        self._launcher.prepare()
        self.history.started(step)
        return self._launcher.launch(step, partitions, self._progress_of(step))

    def built(self, outcome: Outcome) -> None:
        from housing_dagster.report.descriptions import Subject, describe

        study, step, descriptions = self._launcher.graph.study, outcome.step, {}
        for name in outcome.records:
            subject = Subject.of(study, step, name, outcome.partitions)
            descriptions[name] = self._launcher.aside(describe, subject, self._progress_of(step))
        self._unrecorded.append((outcome, descriptions))
        self.record(wait=False)

    def failed(self, failure: Failure) -> None:
        if is_interrupt(failure.error):
            raise failure.error
        self.history.failed(failure)
        self.failures.append(failure)

    def record(self, wait: bool) -> None:
        """Record steps in the order that they ended, so that none seems older than its inputs."""
        while self._unrecorded:
            outcome, futures = self._unrecorded[0]
            if not wait and not all(future.done() for future in futures.values()):
                return
            errors = [error for future in futures.values() if (error := future.exception())]
            self._record_first()
            if errors:
                self.failed(Failure(outcome.step, (), errors[0]))

    def record_without_waiting(self) -> None:
        """An interrupted run has still stored these tables, though their charts are not drawn."""
        while self._unrecorded:
            self._record_first()

    def _record_first(self) -> None:
        outcome, futures = self._unrecorded.popleft()
        done = {
            name: each for name, each in futures.items() if each.done() and not each.exception()
        }
        self.history.built(outcome, {name: each.result() for name, each in done.items()})

    def _progress_of(self, step: Step) -> Progress:
        return throttled(lambda text: self._progress(f"{step.names[0]}: {text}"))
