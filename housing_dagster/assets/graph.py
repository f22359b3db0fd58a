"""A study's inputs decide which steps exist, so that building everything never lacks an input."""

from collections.abc import Sequence

from housing_dagster.assets import (
    affordability,
    appraisals,
    filtering,
    indexes,
    inputs,
    sales,
    tiers,
)
from housing_dagster.errors import HousingError
from housing_dagster.pipeline.step import Graph, Rows, Step
from housing_dagster.schemas.columns import name_of
from housing_dagster.schemas.sales import EXCLUSIONS
from housing_dagster.sources.discovery import map_files
from housing_dagster.study.config import Study

GROUPS = (inputs, sales, appraisals, indexes, tiers, filtering, affordability)


def build_graph(study: Study) -> Graph:
    buyer_income = [] if _has_buyer_income(study) else ["a buyer_income column in [[sales]]"]
    also_lacks = {
        "buyer_arrivals": buyer_income,
        "hpi_instruments": buyer_income,
        "owner_cost": [] if study.config.affordability.areas else ["[affordability.areas]"],
    }
    steps: list[Step] = []
    lacks: dict[str, list[str]] = {}
    for step in (step for group in GROUPS for step in group.steps(study.config)):
        built = {name for each in steps for name in each.names}
        missing = [*_missing(step, built, lacks), *also_lacks.get(step.names[0], [])]
        if missing:
            lacks |= {name: list(dict.fromkeys(missing)) for name in step.names}
        else:
            steps.append(step)
    if screening := [step for step in steps if step.screens]:
        steps.append(_exclusions(screening))
    return Graph(study, tuple(steps), {name: ", ".join(needs) for name, needs in lacks.items()})


def _missing(step: Step, built: set[str], lacks: dict[str, list[str]]) -> list[str]:
    optional = [name_of(table) for table in step.reads_if_built]
    if optional and not step.reads and built.isdisjoint(optional):
        return [" or ".join(f"({', '.join(lacks[name])})" for name in optional)]
    absent = [name for name in map(name_of, step.reads) if name not in built]
    return [need for name in absent for need in lacks.get(name, [f"[[{name[len('raw_') :]}]]"])]


def _has_buyer_income(study: Study) -> bool:
    sources = study.config.sales
    if any("buyer_income" in source.columns for source in sources):
        return True
    try:
        return any("buyer_income" in file.places for file in map_files(sources, study.folder).files)
    except HousingError:
        # The graph must still open. The step that reads the file reports what is wrong with it.
        return False


def _exclusions(screening: Sequence[Step]) -> Step:
    tables = tuple(step.tables[0] for step in screening)
    excluded = [f"stored_{name_of(table)}.excluded" for table in tables]
    return Step(
        (EXCLUSIONS,),
        "quality",
        lambda build: [Rows(build.sql("exclusions", excluded_tables=excluded))],
        reads=tables,
    )
