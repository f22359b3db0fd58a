"""A named job for each analysis, and one for everything."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg

from housing_dagster.assets.graph import build_graph
from housing_dagster.errors import HousingError
from housing_dagster.orchestration.assets import StepFailure
from housing_dagster.orchestration.job_names import JOBS, tables_by_job
from housing_dagster.orchestration.runner import run_stale
from housing_dagster.pipeline.step import Graph
from housing_dagster.progress import throttled
from housing_dagster.study.config import load_study


def jobs(graph: Graph) -> list[dg.JobDefinition]:
    return [_job(graph.study.folder, name) for name in tables_by_job(graph)]


def _job(folder: Path, name: str) -> dg.JobDefinition:
    """A job of assets could not hold both markets and years, and would ask which to build."""

    @dg.op(name=f"{name}_where_stale")
    def build(context: dg.OpExecutionContext) -> None:
        with as_step_failure():
            graph = build_graph(load_study(folder))
            build_within(context, graph, tables_by_job(graph).get(name, ()))

    description = (
        f"Builds {JOBS[name].builds}, for every market and year. It skips what is up to date."
    )

    @dg.job(name=name, description=description)
    def job() -> None:
        build()

    return job


def build_within(context: dg.OpExecutionContext, graph: Graph, tables: Collection[str]) -> None:
    """Build what is stale, and record it in the op's own run."""
    progress = throttled(context.log.info)
    if not list(run_stale(graph, tables, (), progress, make_graph=build_graph, within=context)):
        context.log.info("Everything is up to date.")


@contextmanager
def as_step_failure() -> Iterator[None]:
    try:
        yield
    except HousingError as error:
        raise StepFailure(error) from None
