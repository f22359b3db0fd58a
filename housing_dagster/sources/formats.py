"""Tell a file's format from its content, and open Parquet files and workbooks."""

import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

import duckdb
import pyarrow
import pyarrow.parquet
from python_calamine import CalamineError, CalamineWorkbook

from housing_dagster.errors import ConfigurationError, suggestion
from housing_dagster.sources.delimited import open_delimited
from housing_dagster.sources.files import SourceFile
from housing_dagster.sources.grid import HEADER_SEARCH_ROWS, Grid, find_header, load_rows
from housing_dagster.study.inputs import Input
from housing_dagster.warehouse.sql import Connection, path_literal

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_grid(file: SourceFile, source: Input, wanted: Collection[str]) -> Grid:
    """Open a file at the sheet and header row that hold the most `wanted` names."""
    with file.path.open("rb") as stream:
        start = stream.read(4)
    if start == b"PAR1":
        return _open_parquet(file)
    if start in _WORKBOOK_STARTS:
        return _open_workbook(file, source, wanted)
    return open_delimited(file, wanted, source.header)


@contextmanager
def reading(file: SourceFile) -> Iterator[None]:
    """Turn the readers' complaints about a damaged file into one that names it."""
    try:
        yield
    except (
        OSError,
        EOFError,
        UnicodeError,
        zlib.error,
        CalamineError,
        pyarrow.ArrowInvalid,
        duckdb.IOException,
        duckdb.InvalidInputException,
    ) as error:
        raise ConfigurationError(
            f"{file.label} cannot be read ({str(error).splitlines()[0]}). "
            "Save or download it again as CSV, Parquet or Excel."
        ) from None


def _open_parquet(file: SourceFile) -> Grid:
    header = pyarrow.parquet.read_schema(file.path).names

    def load(db: Connection, positions: Sequence[int]) -> None:
        db.execute(
            f"""CREATE OR REPLACE TEMP TABLE cells AS
                SELECT row_number() OVER () AS source_row, false AS misshapen,
                       {", ".join(f"#{n + 1}::VARCHAR AS c{n}" for n in positions)}
                FROM read_parquet({path_literal(file.path)}, hive_partitioning = false)"""
        )

    return Grid(header, load)


def _open_workbook(file: SourceFile, source: Input, wanted: Collection[str]) -> Grid:
    with file.path.open("rb") as stream:
        book = CalamineWorkbook.from_filelike(stream)
    names = book.sheet_names
    if isinstance(source.sheet, int) and source.sheet <= len(names):
        names = [names[source.sheet - 1]]
    elif str(source.sheet) in names:
        names = [str(source.sheet)]
    elif source.sheet is not None:
        raise ConfigurationError(
            f"{file.label} has no sheet '{source.sheet}'. {suggestion(str(source.sheet), names)}"
        )

    def rows(name: str, limit: int | None = None) -> list[list[str]]:
        values = book.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=limit)
        return [[_cell_text(cell) for cell in row] for row in values]

    heads = {name: head for name in names if (head := rows(name, HEADER_SEARCH_ROWS))}
    if not heads:
        raise ConfigurationError(f"{file.label} is empty.")
    found = {name: find_header(head, wanted) for name, head in heads.items()}
    most_names = max(matches for _, matches in found.values())
    sheet, *rivals = (name for name, (_, matches) in found.items() if matches == most_names)
    if rivals:
        raise ConfigurationError(
            f"{file.label} has several sheets that could hold the data: "
            f"{', '.join([sheet, *rivals])}. Choose one with `sheet`."
        )
    skip = found[sheet][0] + 1 if source.header else 0
    header = heads[sheet][skip - 1] if skip else [""] * len(heads[sheet][0])
    return Grid(
        header, lambda db, positions: load_rows(db, rows(sheet), skip, len(header), positions)
    )


def _cell_text(cell: object) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
