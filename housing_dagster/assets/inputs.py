"""One raw table for each kind of input that the study has."""

from functools import partial

from housing_dagster.pipeline.step import Build, Rows, Step
from housing_dagster.sources.reader import read_files
from housing_dagster.study.config import Config
from housing_dagster.study.inputs import Input

GROUP_BY_INPUT = {
    "sales": "sales",
    "properties": "sales",
    "appraisals": "appraisals",
    "housing_survey": "filtering",
    "planted_truth": "quality",
}


def steps(config: Config) -> list[Step]:
    return [
        _reader(sources, GROUP_BY_INPUT.get(name, "public_series"))
        for name, sources in config.given_inputs.items()
    ]


def _reader(sources: tuple[Input, ...], group: str) -> Step:
    table = sources[0].table
    # A table with a `problem` column keeps its bad rows, for the cleaning step to set aside.
    screens = "problem" not in table.columns
    return Step((table,), group, partial(_read, sources), inputs=sources, screens=screens)


def _read(sources: tuple[Input, ...], build: Build) -> list[Rows]:
    relation, rows = read_files(build.db, sources, build.study.folder)
    return [Rows(f"(SELECT *, problem AS reason FROM {relation})", rows)]
