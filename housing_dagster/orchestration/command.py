"""The run that `housing run` asks of Dagster."""

from collections.abc import Collection
from contextlib import ExitStack
from typing import Any
from uuid import uuid4

import dagster as dg

from housing_dagster.errors import INTERRUPTS
from housing_dagster.orchestration.instance import FROM_THE_COMMAND, open_instance
from housing_dagster.orchestration.job_names import run_name
from housing_dagster.orchestration.jobs import invoke_steps
from housing_dagster.orchestration.study_run import RESOURCE, StudyRun
from housing_dagster.orchestration.workers import Share
from housing_dagster.pipeline.failures import as_one_error

# The command says what it builds in its own words. The UI has the whole log.
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def execute_here(
    run: StudyRun, tables: Collection[str], instance: dg.DagsterInstance | None
) -> None:
    graph, run_id = run.graph, str(uuid4())

    @dg.job(name=run_name(graph, tables), resource_defs={RESOURCE: run})
    def job() -> None:
        invoke_steps(graph, list(run.steps.values()), [Share()])

    with ExitStack() as stack:
        instance = instance or stack.enter_context(open_instance(graph.study))
        with run.under_way(instance, run_id):
            result = job.execute_in_process(
                QUIET, instance, raise_on_error=False, run_id=run_id, tags=dict([FROM_THE_COMMAND])
            )
            if not result.success:
                _raise_if_cut_short(result, run)
    if run.failures:
        raise as_one_error(graph, tables, run.failures)


def _raise_if_cut_short(result: dg.ExecuteInProcessResult, run: StudyRun) -> None:
    """Dagster keeps to itself what ends a run from outside its steps, Ctrl-C included."""
    failures: list[Any] = [
        event.step_failure_data for event in result.all_events if event.is_step_failure
    ]
    failures += [event.job_failure_data for event in result.all_events if event.is_job_failure]
    errors = [failure.error for failure in failures if failure.error]
    if any(error.cls_name in INTERRUPTS for error in errors):
        raise KeyboardInterrupt
    if not run.failures:
        raise RuntimeError("\n".join(error.to_string() for error in errors))
