"""A study's assets, sensors and schedule."""

import os
from pathlib import Path

import dagster as dg

from housing_dagster.assets.graph import build_graph
from housing_dagster.errors import ConfigurationError
from housing_dagster.orchestration import automation
from housing_dagster.orchestration.assets import standalone_asset
from housing_dagster.orchestration.instance import STUDY_VARIABLE
from housing_dagster.orchestration.jobs import jobs
from housing_dagster.study.config import CONFIG_NAME, load_study


def build_definitions(study_folder: Path | str) -> dg.Definitions:
    graph = build_graph(load_study(study_folder))
    return dg.Definitions(
        assets=[standalone_asset(graph, step) for step in graph.steps],
        jobs=jobs(graph),
        sensors=automation.sensors(graph),
        schedules=automation.schedules(graph),
        # Starting a process takes longer than most steps do.
        executor=dg.in_process_executor,
    )


@dg.definitions
def defs() -> dg.Definitions:
    if named := os.environ.get(STUDY_VARIABLE):
        return build_definitions(named)
    for folder in (Path(), Path("demo")):
        if (folder / CONFIG_NAME).is_file():
            return build_definitions(folder)
    raise ConfigurationError(f"Set {STUDY_VARIABLE} to a study's folder, or run `make demo` first.")
