"""Read all the files of one kind of input into a table with standard columns."""

from collections.abc import Sequence
from pathlib import Path

from housing_dagster.errors import ConfigurationError, DataError
from housing_dagster.sources.files import SourceFile, find_files
from housing_dagster.sources.formats import reading
from housing_dagster.sources.mapping import MappedFile, map_file
from housing_dagster.sources.values import type_cells
from housing_dagster.study.inputs import Input
from housing_dagster.warehouse.sql import Connection, count, create_table

FOOTNOTE_ROWS = 3
"""Unreadable rows that even the smallest file may have."""


def source_files(sources: Sequence[Input], study_folder: Path) -> list[tuple[SourceFile, Input]]:
    return [(file, source) for source in sources for file in find_files(source.path, study_folder)]


def map_files(sources: Sequence[Input], study_folder: Path) -> list[MappedFile]:
    """Find the files and their columns, without reading their rows."""
    return [map_file(file, source) for file, source in source_files(sources, study_folder)]


def read_files(db: Connection, sources: Sequence[Input], study_folder: Path) -> tuple[str, int]:
    """Return the name of a table of the files' rows, each with its `problem`, and their number."""
    schema = sources[0].table
    target = f"read_{schema.name}"
    create_table(db, target, schema)
    db.execute(f"ALTER TABLE {target} ADD COLUMN IF NOT EXISTS problem VARCHAR")
    rows, labels = 0, set()
    for file, source in source_files(sources, study_folder):
        label = file.label if source.sheet is None else f"{file.label} [{source.sheet}]"
        if label in labels:
            raise ConfigurationError(f"housing.toml names {label} twice for {schema.name}.")
        labels.add(label)
        mapped = map_file(file, source)
        with reading(file):
            mapped.grid.load(db, sorted({n for each in mapped.positions.values() for n in each}))
        type_cells(db, mapped)
        rows += count(db, "texts")
        present = [name for name in db.table("typed").columns if name in schema.columns]
        db.execute(
            f"""INSERT INTO {target} BY NAME
                SELECT {", ".join({*present, "problem"})}, $label AS source_file FROM typed""",
            {"label": label},
        )
        _refuse_if_unreadable(db, mapped, target, label)
    if not rows:
        raise DataError(f"{', '.join(sorted(labels))} has a header but no rows.")
    return target, rows


def _refuse_if_unreadable(db: Connection, mapped: MappedFile, target: str, label: str) -> None:
    rows, usable, unreadable, commonest = db.execute(
        f"""SELECT count(*), count_if(problem IS NULL),
                   count(*) FILTER (NOT starts_with(problem, 'missing_')), mode(problem)
            FROM {target} WHERE source_file = $label""",
        {"label": label},
    ).fetchall()[0]
    allowed = mapped.source.max_unreadable_share
    if not rows or (usable and unreadable <= max(allowed * rows, FOOTNOTE_ROWS * bool(allowed))):
        return
    if unreadable:
        commonest = db.execute(
            "SELECT mode(problem) FROM typed WHERE NOT starts_with(problem, 'missing_')"
        ).fetchall()[0][0]
    column = commonest.partition("_")[2]
    shown = f"' has ''' || {column}_text || ''''" if commonest.startswith("unreadable") else "''"
    examples = db.execute(
        f"SELECT 'row ' || source_row || {shown} FROM typed WHERE problem = ? "
        "ORDER BY source_row LIMIT 3",
        [commonest],
    ).fetchall()
    raise DataError(
        f"{label}: {unreadable or rows:,} of {rows:,} rows cannot be used, most for {commonest}: "
        f"{'; '.join(example[:80] for (example,) in examples)}. Correct the file, or set "
        "`columns`, `date_format`, `decimal` or `missing` in housing.toml."
    )
