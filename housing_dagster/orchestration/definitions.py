"""A study's assets, jobs, sensors and schedule."""

import os
from contextlib import suppress
from pathlib import Path

import dagster as dg

from housing_dagster.assets.graph import build_graph
from housing_dagster.errors import ConfigurationError, HousingError
from housing_dagster.orchestration.assets import study_assets
from housing_dagster.orchestration.automation import sensors
from housing_dagster.orchestration.instance import STUDY_VARIABLE, dagster_home
from housing_dagster.orchestration.jobs import jobs
from housing_dagster.orchestration.rebuilding import schedules
from housing_dagster.pipeline.step import Graph
from housing_dagster.plain_text import as_markdown
from housing_dagster.study.config import CONFIG_NAME, Config, Study, load_study, read_toml

LAST_SETTINGS = "last_readable.toml"


def build_definitions(study_folder: Path | str) -> dg.Definitions:
    return _definitions(build_graph(load_study(study_folder)))


@dg.definitions
def defs() -> dg.Definitions:
    """Dagster would show a typo inside a stack trace, and in place of the whole study."""
    folder = _study_folder().resolve()
    last_settings = dagster_home(Study(folder, Config())) / LAST_SETTINGS
    try:
        graph = build_graph(load_study(folder))
    except HousingError as error:
        return _definitions(_earlier_graph(folder, last_settings), str(error))
    with suppress(OSError):
        last_settings.parent.mkdir(exist_ok=True)
        last_settings.write_bytes((folder / CONFIG_NAME).read_bytes())
    return _definitions(graph)


def _study_folder() -> Path:
    if named := os.environ.get(STUDY_VARIABLE):
        return Path(named)
    for folder in (Path(), Path("demo")):
        if (folder / CONFIG_NAME).is_file():
            return folder
    raise ConfigurationError(f"Set {STUDY_VARIABLE} to a study's folder, or run `make demo` first.")


def _earlier_graph(folder: Path, settings: Path) -> Graph:
    """It is only shown. A run reads housing.toml itself, and fails with the same message."""
    try:
        return build_graph(Study(folder, Config.model_validate(read_toml(settings))))
    except (HousingError, OSError, ValueError):
        return Graph(Study(folder, Config()), (), {})


def _definitions(graph: Graph, problem: str | None = None) -> dg.Definitions:
    return dg.Definitions(
        assets=[*study_assets(graph), *([_notice(graph, problem)] if problem else [])],
        jobs=jobs(graph),
        sensors=sensors(graph, problem),
        schedules=schedules(graph),
        # Starting a process takes longer than most steps do.
        executor=dg.in_process_executor,
    )


def _notice(graph: Graph, problem: str) -> dg.AssetSpec:
    said = problem.removeprefix(f"{graph.study.folder / CONFIG_NAME}: ")
    return dg.AssetSpec(
        "housing_toml_has_an_error",
        group_name="correct_the_settings",
        description=f"{as_markdown(said)}\n\nNothing can be built until it is corrected.",
    )
