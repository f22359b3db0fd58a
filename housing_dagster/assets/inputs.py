"""One raw table for each kind of input that the study has."""

from functools import partial

from housing_dagster.pipeline.step import Build, Rows, Step
from housing_dagster.sources.reader import read_files
from housing_dagster.study.config import Config
from housing_dagster.study.inputs import Input


def steps(config: Config) -> list[Step]:
    return [_reader(sources) for sources in config.given_inputs.values()]


def _reader(sources: tuple[Input, ...]) -> Step:
    table = sources[0].table
    # A table with a `problem` column keeps its bad rows, for the cleaning step to set aside.
    screens = "problem" not in table.columns
    return Step((table,), "inputs", partial(_read, sources), inputs=sources, screens=screens)


def _read(sources: tuple[Input, ...], build: Build) -> list[Rows]:
    relation, rows = read_files(build.db, sources, build.study.folder)
    return [Rows(f"(SELECT *, problem AS reason FROM {relation})", rows)]
