"""Read all the files of one kind of input into a table with standard columns."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from housing_dagster.errors import DataError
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
    rows, readings = 0, Counter[str]()
    for file, source in source_files(sources, study_folder):
        # One file may be read several times, for other sheets or columns.
        label = file.label if source.sheet is None else f"{file.label} [{source.sheet}]"
        readings[label] += 1
        label += f" ({readings[label]})" if readings[label] > 1 else ""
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
        _refuse_if_unreadable(db, source, target, label)
    if not rows:
        raise DataError(f"{', '.join(readings)} has a header but no rows.")
    return target, rows


def _refuse_if_unreadable(db: Connection, source: Input, target: str, label: str) -> None:
    counts = f"SELECT problem, count(*) FROM {target} WHERE source_file = ? GROUP BY 1 ORDER BY 1"
    problems = dict(db.execute(counts, [label]).fetchall())
    rows, usable = sum(problems.values()), problems.pop(None, 0)
    if usable:
        # Missing values are normal in public series. Unreadable ones hint at a wrong mapping.
        problems = {why: n for why, n in problems.items() if not why.startswith("missing_")}
    share = source.max_unreadable_share
    allowed = max(share * rows, FOOTNOTE_ROWS) if usable and share else 0
    if sum(problems.values()) <= allowed:
        return
    commonest = max(problems, key=problems.__getitem__)
    kind, _, column = commonest.partition("_")
    examples = db.execute(
        f"""SELECT source_row, {f"{column}_text" if kind == "unreadable" else "NULL"}
            FROM typed WHERE problem = ? ORDER BY source_row LIMIT 3""",
        [commonest],
    ).fetchall()
    shown = "; ".join(
        f"row {row}" + (f" has '{text[:60]}'" if text else "") for row, text in examples
    )
    raise DataError(
        f"{label}: {sum(problems.values()):,} of {rows:,} rows cannot be used, most for "
        f"{commonest} ({shown}). Correct the file, or set `columns`, `date_format`, `decimal`, "
        "`missing` or `ignore` in housing.toml."
    )
