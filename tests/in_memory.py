"""Run steps' rules on tables in memory. Nothing is read from a file, validated or stored."""

import io
import textwrap
import tomllib
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from housing_dagster.assets.graph import GROUPS
from housing_dagster.pipeline.step import Build
from housing_dagster.schemas.columns import name_of
from housing_dagster.study.config import Config, Study
from housing_dagster.warehouse.scratch import scratch_database
from housing_dagster.warehouse.sql import create_table


@dataclass(frozen=True)
class Judged:
    """A table's rows, with those that its step set aside."""

    rows: pd.DataFrame
    said: list[str]

    @property
    def kept(self):
        rows = self.rows[self.rows.reason.isna()] if "reason" in self.rows else self.rows
        return rows.reset_index(drop=True)

    @property
    def reasons(self):
        """The reason for each row that was set aside, by its line in the table as given."""
        aside = self.rows.dropna(subset="reason")
        return dict(zip(aside.source_row, aside.reason, strict=True))


def judged(*tables, settings="", **given):
    """Compute `tables` in turn from the given ones, each a frame or CSV text.

    Those have the standard columns; any that they lack is empty. Return a `Judged` for each table.
    """
    study = Study(Path(), Config.model_validate(tomllib.loads(textwrap.dedent(settings))))
    steps = {step.names[0]: step for group in GROUPS for step in group.steps(study.config)}
    frames, results = {name: _frame(rows) for name, rows in given.items()}, []
    for table in tables:
        step = steps[table]
        with scratch_database() as db:
            for schema in (*step.reads, *step.reads_if_built):
                _load(db, schema, frames.get(name_of(schema)))
            rows = step.compute(Build(study, db))[0]
            frame = db.sql(f"FROM {rows.source}").df()
        order = [name for name in step.tables[0].metadata["key"] if name in frame]
        results.append(Judged(frame.sort_values(order), [*rows.notes, *rows.warnings]))
        frames[table] = results[-1].kept
    return results if len(results) > 1 else results[0]


def _frame(rows):
    if isinstance(rows, str):
        rows = pd.read_csv(io.StringIO(textwrap.dedent(rows)), dtype=str)
    defaults = {"market": "all", "source_file": "given", "source_row": range(2, len(rows) + 2)}
    return rows.assign(**{name: value for name, value in defaults.items() if name not in rows})


def _load(db, schema, frame):
    create_table(db, name_of(schema), schema)
    if frame is not None:
        db.register("given", frame[frame.columns.intersection(schema.columns)])
        db.execute(f"INSERT INTO {name_of(schema)} BY NAME FROM given")
