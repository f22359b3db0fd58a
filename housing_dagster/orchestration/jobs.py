"""Jobs, with an op for each step: one for each analysis, and one for everything.

A job of assets could not hold both markets and years, and would ask which to build.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any

import dagster as dg

from housing_dagster.orchestration.job_names import JOBS, tables_by_job
from housing_dagster.orchestration.steps import as_step_failure, build, showing_failure
from housing_dagster.orchestration.study_run import RESOURCE, StudyRun, run_resource
from housing_dagster.orchestration.workers import Share, job_settings, shares
from housing_dagster.pipeline.partitions import stored_partitions
from housing_dagster.pipeline.step import Graph, Step
from housing_dagster.pipeline.work import names_or_keys, work_for

AFTER = "after"

MakeRun = Callable[[], StudyRun]


def jobs(graph: Graph) -> list[dg.JobDefinition]:
    return [
        job_of(
            name,
            f"Builds {JOBS[name].builds}, for every market and year. It skips what is up to date.",
            graph,
            graph.with_upstream(tables),
            partial(StudyRun, graph.study.folder),
        )
        for name, tables in tables_by_job(graph).items()
    ]


def job_of(
    name: str, description: str, graph: Graph, steps: Sequence[Step], make_run: MakeRun
) -> dg.JobDefinition:
    @dg.job(name=name, description=description, **launch_settings(make_run))
    def job() -> None:
        invoke_steps(graph, steps, shares())

    return job


def launch_settings(make_run: MakeRun) -> dict[str, Any]:
    return {"resource_defs": {RESOURCE: run_resource(make_run)}, **job_settings()}


def invoke_steps(
    graph: Graph, steps: Sequence[Step], shares: Sequence[Share], after: Sequence[Any] = ()
) -> None:
    """Add the steps to the job that is being defined, each after those that it needs."""
    done: dict[str, list[Any]] = {}
    for step in steps:
        sources = graph.sources(step.partitioning) if step.partitioning else []
        needed = {graph.step_by_table[name].key for name in (*graph.upstream(step), *sources)}
        before = [output for key in done if key in needed for output in done[key]] or list(after)
        done[step.key] = [
            _op(step.key, share).alias(step.key + share.suffix)(
                **({AFTER: before} if before else {})
            )
            for share in (shares if step.partitioning else [Share()])
        ]


@cache
def _op(key: str, share: Share) -> dg.OpDefinition:
    """Jobs must share their ops, whose names must also differ from the assets'."""

    @dg.op(
        name=f"update_{key}{share.suffix}",
        description="Builds the step's tables, as far as they are stale.",
        ins={AFTER: dg.In(dg.Nothing)},
        out=dg.Out(dg.Nothing),
        required_resource_keys={RESOURCE},
    )
    def update(context: dg.OpExecutionContext) -> Iterator[Any]:
        run: StudyRun = getattr(context.resources, RESOURCE)
        with as_step_failure():
            step = run.steps.get(key)
        if step is None:
            context.log.info("This run has no need of the step.")
        else:
            yield from showing_failure(run, step, _update(context, run, step, share))
        # Without its output, Dagster would skip the steps that follow.
        yield dg.Output(None)

    return update


def _update(
    context: dg.OpExecutionContext, run: StudyRun, step: Step, share: Share
) -> Iterator[Any]:
    graph, records = run.graph, run.store.records()
    chosen = set(share.of(stored_partitions(graph, step.partitioning)))
    if run.asked_partitions and step.partitioning:
        chosen &= names_or_keys(run.asked_partitions)
    partitions = work_for(graph, step, records, chosen)
    if partitions is not None:
        yield from build(context, run, step, partitions)
    elif unbuilt := [name for name in graph.upstream(step) if name not in records]:
        context.log.warning(f"Not built, since {unbuilt[0]} has not been.")
    else:
        context.log.info("Nothing is stale.")
